# What the columns of a log mean. presets.py reads this, and its class Preset explains each key.
# A pattern must match a whole header, once that is in lower case and has only letters and digits.
# For each role, an earlier pattern beats a later one.

# The names that any table may use. A column of a row holds for all of it.
of_a_row:
  run:
    - (recording|reali[sz]ation)(id|index|idx|name|number|num|no)?
    - (run|drive|trace|walk|trip|session|episode|route)(id|index|idx|name|number|num|no)?
    - (rng|sim)(run|id)|seed
  user:
    - (ue)?imsi(complete)?
    - (ue|user)(node)?(id|index|idx|name|number|num|no)?|(id|index)(ue|user)
    - (device|phone|vehicle|terminal|subscriber)(id|index|idx|name|number|num|no)?|imei|supi|msisdn
    - (veh|car|uav|drone|pedestrian|person|client|agent|modem)(id|index|idx|name|no)?|(mobile|ms|ut)id
  rnti: ["(ue)?c?rnti"]
  operator:
    - (home|serving|network|mobile|sim)?(operator|plmn|mccmnc)(id|code)?
    - (home|serving)?mnc
    - (home|serving|network|mobile|sim)?(operator|provider|mno)(name)?|carriername
  date: [date|day]
  area: ["[tl]ac(hex)?"]
  direction: [dlul|uldl|direction|mode|link|]
  serving: ["(is|m)?(serving|registered|connected|attached)(cell|site)?|isprimary"]
  # These may number the users or something else, so mmrl asks.
  unclear: ['(node|rx|receiver)?id']

# A column of a cell is one of these, with any of the `words` before and after it.
of_a_cell:
  sinr: ["[sc]inr|snr"]
  rsrp: [rsrp]
  carrier:
    - ([eu]|nr|n)?arfcn
    - (carrier|cent(er|re))?freq(uency)?(band)?([kmg]?hz)?|fc([kmg]?hz)?
    - (component)?carrier|ccid|bwpid|channel|chan|ch
    - band
  pci: ['phys(ical)?(cell|layer)id(entity)?|pci|psc']
  global: ["rawcellid|globalcellid|cellidentity|[en]?cg?i"]
  beam: ['(tx|best)?(beam|ssb)']
  cell: ['(local)?cell(id|index|idx|number|num|no)|l?cid', sector]
  site: ['site|bs|gnb|enb|gnodeb|enodeb|tower|node(hex)?']
  technology: ['(network|radio)?(tech(nology)?|type)|rat|radio', networkmode]
  level: ['rxlev(el)?|level|value|signalstrength|dbm']
  # A bare "cell", or an id of something that the words name.
  named: [cell, id]
words:
  # These say which cell of a row it is. A column without any is of the serving cell.
  whose: neighbou?rs?|neigh|nbr|nb|n|top|best|s(?=cell)|\d
  technology: lte|4g|nr|5g
  unit: dbm|dbw|db|linear|lin|mw|watts?|w
  neutral: serving|serv|spcell|pcell|cell|l[13]|sss|ssb|ss|rs|downlink|dl|avg|value|level|index|idx|id|name|number|num|no|ue|m

# The programs. Of the files of one ns-3 run, the first kind here is read.
presets:
  - name: mmrl record
    has: [walk, servingcell, measuredrsrpdbm]
    columns:
      rsrp: [measuredrsrpdbm]
      sinr: [measuredsinrdb]
      serving_sinr: [servingsinrdb]
      outage: [outageshare]
    units: {rsrp: dbm, sinr: db}

  - name: G-NetTrack
    has: [level, networktech|networkmode|qual|nrxlev1]
    columns:
      rsrp: ['level|nrxlev(?P<whose>\d+)']
      # A neighbour's PCI is in NCell. Versions without that column have it in NCellid.
      pci: ['psc|ncell(?P<whose>\d+)', 'ncellid(?P<whose>\d+)']
      carrier: ['arfcn|narfcn(?P<whose>\d+)']
      technology: ['networktech|ntech(?P<whose>\d+)']
    units: {rsrp: dbm, sinr: db}
    reports_dbm: [-156, -31]  # just after a change from 3G, phones write levels such as -24
    repeats: true
    serving: true

  - name: Nemo
    has: ['physical(cell|layer)identity(lte|nr)\w+']
    columns:
      pci:
        - physical(cell|layer)identity(?P<technology>lte|nr)(s?pcell|serving|(?P<whose>detected\d*))
      rsrp: ['(ss)?rsrp(?P<technology>lte|nr)(s?pcell|serving|(?P<whose>detected\d*))']
      sinr: [rssnr, '(rssnr|(ss)?sinr)(?P<technology>lte|nr)(s?pcell|serving)']
      carrier: ['channelnumber(?P<technology>lte|nr)(s?pcell|serving|(?P<whose>detected\d*))']
    units: {rsrp: dbm, sinr: db}
    sparse: true
    repeats: true
    serving: true

  # A phone's export has a column for each phone. The primary cell of the master group is read.
  - name: ROMES
    has: ['(lte|5gnr)ue\w+mcgpcell\w*']
    columns:
      pci: ['(5g)?(?P<technology>lte|nr)ue\w+pcimcgpcell(?P<user>\d*)']
      rsrp: ['(5g)?(?P<technology>lte|nr)ue\w+rsrpmcgpcelldbm(?P<user>\d*)']
      sinr: ['(5g)?(?P<technology>lte|nr)ue\w+sinrmcgpcelldb(?P<user>\d*)']
      carrier:
        - '(5g)?(?P<technology>lte|nr)ue\w+arfcnmcgpcell(?P<user>\d*)'
        - '(5g)?(?P<technology>lte|nr)ue\w+bandmcgpcell(?P<user>\d*)'
    units: {rsrp: dbm, sinr: db}
    sparse: true
    bursts: true
    repeats: true
    serving: true

  - name: ROMES, a scanner
    has: [ssbidx, sssrepower]
    units: {rsrp: dbm, sinr: db}
    repeats: true
    serving: false

  - name: Network Survey
    has: [devicetime, groupnumber, servingcell, pci]
    columns:
      user: [slot]  # of the SIM card
      operator: [mnc]
      ignored: ["provider|signalstrength|[en]ci"]
    units: {rsrp: dbm, sinr: db}
    repeats: true

  - name: ns3-mmwave
    file: MmWaveSinrTime
    header: [time (s), IMSI, cellId, SNR (dB)]
    serving: false
    note: >-
      MmWaveSinrTime holds the SNR of the uplink: the user's power at each cell, over the noise.
      It has no interference, and will stand for the downlink.

  # It writes a file for each cell, so a handover takes a user to another file.
  - name: ns-O-RAN
    file: cu-cp-cell
    without: samecellsinr  # the LTE anchor, which serves every user all the time
    joins_files: true
    serving: true

  - &lte
    name: ns-3 LTE
    file: DlRsrpSinrStats
    has: [time, cellid, imsi, rnti, rsrp, sinr, componentcarrierid]
    units: {time: s, rsrp: w, sinr: linear}
    technology: LTE
    bursts: true
    repeats: true
    serving: true
  - &packets
    name: 5G-LENA
    file: DlCtrlSinr
    bursts: true
    repeats: true
    serving: true
  - {<<: *packets, file: DlDataSinr}
  - {<<: *packets, name: ns-3's packets, file: RxPacketTrace}
  - <<: *lte
    file: UlSinrStats
    has: [time, cellid, imsi, rnti, sinrlinear]
    note: &uplink These levels are of the uplink, and will stand for the downlink.
  - <<: *packets
    name: ns3-mmwave's LTE
    file: LteSinrTime
    header: [time (s), RNTI, cellId, SINR (linear)]
    note: *uplink
  - {<<: *packets, name: ns-3, file: "", has: ['times?', cellid, rnti]}
