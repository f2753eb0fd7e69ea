"""Everyday English words of work orders, which are never taken for an abbreviation or a slip."""

_FILLERS = """
after all and any are before both but can check due for from had has have into need needs new not now off
old only out over per please repair repairs replace replaced required see that the then this too under was
when will with won wont work working change changed changeout fit fix inspect install remove text
"""
_WHOLE_WORDS = """
act add age air arm back bad bag ball band bar base bat bay bear bed bell belt bend bent bin bit blow board
body boil bolt boom bore bottom box break broke broken buck burn bus bush cab call cam cap car card case cat
chain charge clam clean close coil cold come condense connect contact control convey cool cord core count
couple cover crack crank cross crush cup cut dam damp day dead deck dip dog door down drain draw drill drive
drop drum dry dust ear end exchange eye face fail fall fan far fast fault feed fill fin fine fire fitter
flat flex floor flow fly foot fork found four free front fuel full gap gas gate gear get got grind guard gun
hair half hall ham hand hang hard hat head heat high hit hold hole hood hook hop horn hot house hub ice idle
inject inner jack jam jaw jet job join key kit lad lamp last lead leak leaking left leg let level lid lift
light line link lip load lock log long loop loose lose loss lost low main man map mark mat men mill miss mix
mode mount move mud near net noise nose note nut oil one open outer pack pad pan part pass pen pin pipe pit
plan plant plate play plug point pole port post pot power press pull pump push put rack rail ram ran range
rate read rear red reel rest rig right rim ring rip rod roll roof room rope rot rub run rust safe saw scrap
screw sea seal seat send sense set shaft shift shut side sign sit six slip slow smoke span spare spin split
spot spray stand start state station stay steam steel steer stem step stop strain string stuck sun super
supply swing tag tail tan tank tap ten term test tie time tip tool top tow track train tray trip try tube
turn two unit use value van vent wall wash water way wear weight weld well wet wheel win wind wipe wire worn
year
"""

#: Words that say nothing of a part, and are left out of the list of the commonest words left over.
FILLERS = frozenset(_FILLERS.split())
#: Words that are whole in themselves, though they begin another word or are one letter from one.
ORDINARY = FILLERS | frozenset(_WHOLE_WORDS.split())
