"""The failure modes of an imagined 200 MW coal-fired steam unit. Every figure is illustrative."""

# A part's line has its path and its tag. Each of its failure modes then has the three lines below, the last
# only if the mode can be monitored:
#   mode | effect | cause | task
#   S O D | spares (k$), labour ($/h), downtime (h), MW lost | planned cost (k$), its hours | shape, scale
#   ~ monitoring | indicator | alert level, P-F interval in days, k$ a year | present reading, trend a month
# Planned work is done while the unit is stopped anyway, so its cost has no lost production.
MODES = """
Boiler > Furnace > Waterwall tube | 10HAD10AC001
  Thinning and leak | Unit trips | Fireside corrosion | Replace the panels in the burner belt
  7 6 7 | 60 900 72 200 | 190 36
  Pinhole leak | Unit is shut down | Sootblower erosion | Check the alignment of the sootblowers
  6 4 6 | 25 900 48 200
Boiler > Superheater > Superheater tube | 10HAH20AC001
  Rupture | Unit trips | Creep from overheating | Replace the outlet bends
  7 6 8 | 90 900 96 200 | 260 48
  Leak at a weld | Unit is shut down | Fatigue at a dissimilar weld | Sample the welds at each overhaul
  6 3 7 | 30 900 60 200
Boiler > Superheater > Outlet header | 10HAH30BR001
  Ligament cracks | Long outage | Creep and thermal fatigue | Measure the cracks by ultrasound
  9 2 5 | 1400 1500 1400 200 | 1600 168
  ~ offline | Crack depth (mm) | 6 720 18 | 2.2 0.04
Boiler > Reheater > Reheater tube | 10HAJ10AC001
  Leak | Unit is shut down | Fly ash erosion | Measure the wall and fit shields
  7 5 5 | 55 900 84 200 | 170 36
  ~ offline | Wall thickness (mm) | 2.8 360 14
Boiler > Economiser > Economiser tube | 10HAC10AC001
  Leak | Unit is shut down | Flaw in a weld | Repair on failure
  6 7 8 | 20 700 40 200 | 240 96
Boiler > Drum > Safety valve | 10HAD20AA401
  Seat leaks | Steam is lost | Dirt on the seat | Lap the seat
  3 5 3 | 6 200 10 20
  Lifts early | Load is reduced | Spring has relaxed | Test the set pressure yearly
  4 3 5 | 9 200 12 40
Boiler > Drum > Level transmitter | 10HAD20CL001
  False low level | Unit trips | Blocked impulse line | Blow down the lines
  6 4 8 | 3 150 5 200 | 4 2
Boiler > Sootblowers > Sootblower lance | 10HCB10AT001
  Sticks in the furnace | Fouling builds up | Worn drive | Grease the drive
  2 5 2 | 7 150 12 0
Fuel > Coal mill > Grinding roller | 10HFC10AJ001
  Worn through | One mill is out | Abrasion | Reface the rollers
  5 7 4 | 70 400 96 45 | 55 48 | 3.5 14000
  Bearing seizes | One mill is out | Dust in the oil | Check the seal air
  5 4 5 | 28 400 60 45
Fuel > Coal mill > Mill gearbox | 10HFC10AJ002
  Teeth break | One mill is out for weeks | Pitting | Analyse the oil monthly
  6 4 3 | 240 400 500 45 | 130 96
  ~ offline | Iron in oil (ppm) | 150 120 4
Fuel > Coal feeder > Feeder belt | 10HFB10AF001
  Tears | One mill is out | Tramp metal | Inspect weekly
  3 5 3 | 5 150 8 45
  Slips | Coal flow is unsteady | Loss of tension | Adjust the tension
  2 5 2 | 1 150 2 10
Fuel > Burners > Flame scanner | 10HHA10CX001
  False loss of flame | Unit trips | Electronic fault | Replace on failure
  6 8 9 | 4 150 4 200 | 5 2
Fuel > Burners > Igniter | 10HJA10AV001
  No spark | Start is delayed | Fouled tip | Clean before a start
  3 5 4 | 2 150 2 50
Air and flue gas > Induced draught fan > Fan rotor | 10HNC10AN001
  Cracks at the hub | Half load until a new rotor comes | Erosion and fatigue | Test for cracks twice a year
  5 5 6 | 650 250 2200 90 | 700 336
  ~ offline | Blade wear (mm) | 5 270 12 | 2.6 0.11
  Unbalance | Fan is stopped for cleaning | Ash deposits | Wash the blades
  4 4 2 | 3 250 10 90
Air and flue gas > Induced draught fan > Fan bearing | 10HNC10AN002
  Seizes | Draught is lost and the unit trips | Spalling | Trend the vibration
  6 6 3 | 22 400 36 200 | 30 12
  ~ online | Vibration (mm/s) | 7.1 45 6
Air and flue gas > Forced draught fan > Inlet vanes | 10HLB10AA001
  Stick | Load is limited | Worn linkage | Stroke and grease monthly
  4 4 4 | 8 200 12 50
Air and flue gas > Air heater > Heater baskets | 10HLD10AC001
  Plug | Load is limited | Ammonium bisulphate | Wash when the pressure drop is high
  5 6 2 | 35 500 60 70 | 40 24
  ~ online | Pressure drop (mbar) | 16 90 2
  Corrode | Efficiency falls | Acid dew point | Turn the cold end baskets
  3 3 4 | 160 500 48 10
Air and flue gas > Air heater > Drive coupling | 10HLD10AE001
  Shears | Heater stops and the unit trips | Fatigue | Replace the coupling
  6 6 8 | 9 300 20 200 | 14 8
Air and flue gas > Precipitator > Discharge wire | 10HDE10AT001
  Breaks | One field is out and dust rises | Spark erosion | Remove at the next stop
  4 5 3 | 4 200 16 25
Turbine > HP turbine > HP blades | 10MAA10HB001
  Blade breaks | Severe damage downstream | Solid particle erosion | Inspect by borescope
  10 2 6 | 3800 2500 2400 200 | 2100 336
  ~ offline | Edge loss (mm) | 3 540 25 | 0.9 0.015
  Deposits | Output falls | Carry-over from the drum | Control the steam purity
  3 4 3 | 30 500 72 12
Turbine > LP turbine > Last stage blades | 10MAC10HB001
  Blade breaks | Severe damage and a long outage | Stress corrosion at the root | Monitor the blade tips
  10 4 6 | 4200 2500 2300 200 | 2400 336
  ~ online | Tip deflection (mm) | 1.5 120 60 | 0.7 0.012
  Edges erode | Efficiency falls | Wet steam | Renew the shields
  3 4 3 | 140 800 96 6
Turbine > Turbine shaft > Thrust bearing | 10MAD10HD001
  Pads wipe | Rotor shifts and rubs | Loss of oil film | Trend the pad temperature
  9 3 3 | 380 1800 800 200 | 120 96
  ~ online | Pad temperature (C) | 105 14 5
Turbine > Turbine shaft > Journal bearing | 10MAD20HD001
  White metal cracks | Unit trips on vibration | Fatigue | Trend the shaft vibration
  8 4 2 | 110 1500 240 200 | 90 96
  ~ online | Shaft vibration (um) | 125 60 8 | 78 1.1
  Oil leaks | Risk of fire | Worn oil baffle | Inspect on rounds
  5 3 2 | 6 400 24 0
Turbine > Steam valves > Stop valve stem | 10MAA10AA001
  Sticks | Unit is shut down after a failed test | Oxide scale | Replace the stem and bushes
  8 5 7 | 45 800 170 200 | 70 48
Turbine > Governing system > Servo valve | 10MAX10AA001
  Sticks | Unit trips | Varnish in the fluid | Filter the fluid
  6 6 6 | 14 300 10 200 | 16 4
Turbine > Governing system > Speed probe | 10MAY10CS001
  Signal is lost | Unit trips | Broken cable | Replace on failure
  6 4 8 | 3 300 8 200 | 4 4
Turbine > Governing system > Controller card | 10MAY10DE001
  Fails | Unit trips | Electronic fault | Keep a spare
  6 5 9 | 11 300 6 200 | 12 2
Turbine > Lubrication > Oil cooler | 10MAV10AC001
  Fouls | Standby cooler is put in service | Silt | Clean yearly
  2 5 2 | 3 150 16 0
  Tube leaks | Water enters the oil | Corrosion | Test the oil for water
  4 3 4 | 12 200 24 0
Generator > Stator > Winding insulation | 10MKA10HA001
  Earth fault | Stator must be rewound | Thermal ageing | Trend the partial discharge
  10 3 5 | 5200 2000 2900 200 | 4300 504
  ~ online | Partial discharge (nC) | 25 365 30 | 9 0.2
Generator > Field > Field winding | 10MKA20HA001
  Shorted turns | Rotor must be removed | Thermal cycling | Test with a flux probe yearly
  9 2 5 | 1500 1800 1300 200 | 1300 168
  ~ offline | Shorted turns (%) | 5 365 9
Generator > Excitation > Brush gear | 10MKC10HA001
  Flashover | Unit trips | Worn brushes and holders | Replace the holders
  6 7 6 | 16 300 18 200 | 9 8
Generator > Excitation > Voltage regulator | 10MKC20DE001
  Fails | Unit trips | Electronic fault | Keep spare cards
  6 8 9 | 18 300 8 200 | 45 4
Generator > Hydrogen cooling > Hydrogen seal | 10MKW10HD001
  Hydrogen leaks | Unit is shut down | Worn seal ring | Trend the seal oil pressure
  7 5 3 | 65 900 120 200 | 75 48
  ~ online | Seal oil margin (bar) | 0.35 60 3
Generator > Main transformer > HV bushing | 10BAT10GT001
  Flashover | Unit trips, with risk of fire | Moisture | Measure the loss factor yearly
  9 2 4 | 260 1000 750 200 | 150 96
  ~ offline | Loss factor (%) | 0.7 365 3 | 0.38 0.002
  Oil weeps | None at first | Aged gasket | Inspect on rounds
  2 4 2 | 2 200 6 0
Feedwater > Feed pump > Mechanical seal | 10LAC10AP001
  Leaks heavily | Pump and unit trip | Worn faces | Replace the cartridge
  6 5 7 | 24 350 22 200 | 26 12
Feedwater > Feed pump > Thrust bearing | 10LAC10AP002
  Overheats | Half load | Worn balance disc | Trend the temperature
  6 5 3 | 40 350 70 100 | 35 36
  ~ online | Pad temperature (C) | 95 21 2 | 81 0.6
Feedwater > Feed pump > Hydraulic coupling | 10LAC10AU001
  Scoop tube jams | Drum level is lost and the unit trips | Broken linkage | Repair on failure
  6 6 7 | 30 350 26 200 | 85 12
Feedwater > HP heater > Tube bundle | 10LAD10AC001
  Tube leaks | Heater is bypassed | Inlet erosion | Plug the tube
  4 5 4 | 12 300 72 15
  Partition plate leaks | Efficiency falls | Cracked weld | Check the terminal difference
  2 3 5 | 8 300 48 3
Feedwater > Deaerator > Spray valve | 10LAA10AA001
  Spring breaks | Oxygen rises | Fatigue | Inspect at each overhaul
  3 3 5 | 5 200 20 0
Feedwater > Condensate pump > Impeller | 10LCB10AP001
  Erodes | Standby pump starts | Cavitation | Check the head yearly
  3 4 4 | 26 250 60 0
  Rubs | Standby pump starts | Worn rings | Renew the rings
  3 3 4 | 9 250 40 0
Cooling water > Circulating water pump > Pump shaft | 10PAC10AP001
  Breaks | One pump is out until a new shaft comes | Corrosion fatigue | Replace the shaft
  5 5 8 | 320 200 2500 80 | 380 336 | 3 56000
  Sleeve wears | Gland leaks | Sand | Renew the sleeve
  2 4 3 | 7 200 24 0
Cooling water > Condenser > Condenser tube | 10MAG10AC001
  Leaks | Salt enters and the unit is shut down | Debris | Plug the tube
  6 7 4 | 6 400 20 200 | 900 336
  Fouls | Vacuum falls | Marine growth | Run the ball cleaning system
  3 5 2 | 10 400 24 20
Cooling water > Condenser > Vacuum pump | 10MAJ10AP001
  Loses capacity | Standby pump starts | Scale | Descale yearly
  2 4 3 | 8 150 30 0
Cooling water > Intake > Band screen | 10PAA10AT001
  Chain breaks | Load is limited | Corrosion | Inspect the links
  4 4 4 | 14 200 30 40
  Blocks | Load is limited | Weed after a storm | Run the wash pumps
  4 5 2 | 1 200 6 60
"""
