# How these records were read. Edit this file, and give it as --mapping for the next export.
# Each key is a flag of the same name, and a flag that you type wins over it.
# A role with an empty header, as in  end: ''  has no column.
column:
  unit: Kit
  start: Opened
  end: Shut
  type: Sort
  plant: ''
  text: Note
where:
  Site:
  - North
meaning:
  BRK: forced
  SVC: planned
dates: day-first
decimal: ','
encoding: utf-8
timezone: Europe/Berlin
parts:
  Seal: seal
  Bearing: bearing; brg
