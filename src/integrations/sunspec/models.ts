// The points of the SunSpec models, in the order of their registers. A row has the name, the type, and as far as they
// apply `*` and the scale factor, the unit, `rw` for a setting, `diagnostic`, the states or bits in braces, and after a colon the title.

const phases = (row: (phase: string) => string, names = ['A', 'B', 'C']): string => names.map(row).join('\n');
const LINES = ['AB', 'BC', 'CA'];

const STATES = '1=OFF,SLEEPING,STARTING,MPPT,THROTTLED,SHUTTING_DOWN,FAULT,STANDBY';
const CHARGING = '1=OFF,EMPTY,DISCHARGING,CHARGING,FULL,HOLDING,TESTING';
const ENABLED = '{DISABLED,ENABLED}';

const FAULTS = `ground fault,high DC voltage,AC disconnected,DC disconnected,grid disconnected,cabinet open,\
shut down by hand,too hot,high frequency,low frequency,high AC voltage,low AC voltage,string fuse blown,too cold,\
memory lost,self-test failed`;
const INPUT_FAULTS = `{ground fault,high voltage,3=DC disconnected,5=cabinet open,shut down by hand,too hot,\
12=fuse blown,too cold,memory lost,arc detected,20=self-test failed,low voltage,high current}`;
const METER_FAULTS = '{2=power failure,low voltage,low power factor,high current,high voltage,sensor missing}';
const alarms = (...causes: string[]): string => causes.map((cause) => `${cause} alarm,${cause} warning`).join();
const BATTERY_FAULTS = `{communication error,\
${alarms('heat', 'cold', 'charging current', 'discharging current', 'high voltage', 'low voltage', 'low charge', 'high charge')},\
uneven voltage warning,${alarms('uneven temperature')},contactor error,fan error,ground fault,door open,\
uneven current warning,${alarms('other')},28=${alarms('configuration')}}`;

const COMMON = `
  Mn string16 diagnostic: Manufacturer
  Md string16 diagnostic: Model
  Opt string8 diagnostic: Options
  Vr string8 diagnostic: Version
  SN string16 diagnostic: Serial number
  DA uint16 diagnostic: Unit id`;

const INVERTER = `
  A uint16 *A_SF A: Current
  ${phases((phase) => `Aph${phase} uint16 *A_SF A: Current ${phase}`)}
  A_SF sunssf
  ${phases((line) => `PPVph${line} uint16 *V_SF V: Voltage ${line}`, LINES)}
  ${phases((phase) => `PhVph${phase} uint16 *V_SF V: Voltage ${phase}`)}
  V_SF sunssf
  W int16 *W_SF W: Power
  W_SF sunssf
  Hz uint16 *Hz_SF Hz: Frequency
  Hz_SF sunssf
  VA int16 *VA_SF VA: Apparent power
  VA_SF sunssf
  VAr int16 *VAr_SF var: Reactive power
  VAr_SF sunssf
  PF int16 *PF_SF %: Power factor
  PF_SF sunssf
  WH acc32 *WH_SF Wh: Energy
  WH_SF sunssf
  DCA uint16 *DCA_SF A: DC current
  DCA_SF sunssf
  DCV uint16 *DCV_SF V: DC voltage
  DCV_SF sunssf
  DCW int16 *DCW_SF W: DC power
  DCW_SF sunssf
  TmpCab int16 *Tmp_SF C: Cabinet temperature
  TmpSnk int16 *Tmp_SF C: Heat sink temperature
  TmpTrns int16 *Tmp_SF C: Transformer temperature
  TmpOt int16 *Tmp_SF C: Other temperature
  Tmp_SF sunssf
  St enum16 {${STATES}}: State
  StVnd enum16 diagnostic: Manufacturer's state
  Evt1 bitfield32 diagnostic {${FAULTS}}: Event flags 1
  Evt2 bitfield32 diagnostic: Event flags 2
  ${phases((number) => `EvtVnd${number} bitfield32 diagnostic: Manufacturer's event flags ${number}`, ['1', '2', '3', '4'])}`;

/** A total, and then its three phases. */
const byPhase = (name: string, infix: string, facts: string, title: string): string =>
  `${name} ${facts}: ${title}\n${phases((phase) => `${name}${infix}${phase} ${facts}: ${title} ${phase}`)}`;

/** The meter models differ in how they spell some names. */
const meter = (linePrefix: string, quadrantInfix = 'Ph', powerFactor = '%'): string => `
  ${byPhase('A', 'ph', 'int16 *A_SF A', 'Current')}
  A_SF sunssf
  ${byPhase('PhV', 'ph', 'int16 *V_SF V', 'Voltage')}
  PPV int16 *V_SF V: Voltage between phases
  ${phases((line) => `${linePrefix}${line} int16 *V_SF V: Voltage ${line}`, LINES)}
  V_SF sunssf
  Hz int16 *Hz_SF Hz: Frequency
  Hz_SF sunssf
  ${byPhase('W', 'ph', 'int16 *W_SF W', 'Power')}
  W_SF sunssf
  ${byPhase('VA', 'ph', 'int16 *VA_SF VA', 'Apparent power')}
  VA_SF sunssf
  ${byPhase('VAR', 'ph', 'int16 *VAR_SF var', 'Reactive power')}
  VAR_SF sunssf
  ${byPhase('PF', 'ph', `int16 *PF_SF ${powerFactor}`, 'Power factor')}
  PF_SF sunssf
  ${byPhase('TotWhExp', 'Ph', 'acc32 *TotWh_SF Wh', 'Energy exported')}
  ${byPhase('TotWhImp', 'Ph', 'acc32 *TotWh_SF Wh', 'Energy imported')}
  TotWh_SF sunssf
  ${byPhase('TotVAhExp', 'Ph', 'acc32 *TotVAh_SF VAh diagnostic', 'Apparent energy exported')}
  ${byPhase('TotVAhImp', 'Ph', 'acc32 *TotVAh_SF VAh diagnostic', 'Apparent energy imported')}
  TotVAh_SF sunssf
  ${phases(
    (name) =>
      byPhase(`TotVArh${name}`, quadrantInfix, 'acc32 *TotVArh_SF varh diagnostic', `Reactive energy ${name.slice(3)}`),
    ['ImpQ1', 'ImpQ2', 'ExpQ3', 'ExpQ4'],
  )}
  TotVArh_SF sunssf
  Evt bitfield32 diagnostic ${METER_FAULTS}: Event flags`;

/** The same model with floats in place of scaled integers. */
const withFloats = (rows: string): string => rows.replace(/^.* sunssf$/gm, '').replace(/\w+ \*\w+/g, 'float32');

/** When a control takes effect, how long it holds, and how fast it gets there. */
const times = (name: string, title: string): string => `
  ${name}_WinTms uint16 s rw: ${title}, start within
  ${name}_RvrtTms uint16 s rw: ${title}, revert after
  ${name}_RmpTms uint16 s rw: ${title}, ramp time`;

const CONTROLS = `
  Conn_WinTms uint16 s rw: Connection, start within
  Conn_RvrtTms uint16 s rw: Connection, revert after
  Conn enum16 rw {DISCONNECT,CONNECT}: Connection
  WMaxLimPct uint16 *WMaxLimPct_SF % rw: Power limit
  ${times('WMaxLimPct', 'Power limit')}
  WMaxLim_Ena enum16 rw ${ENABLED}: Power limit enabled
  OutPFSet int16 *OutPFSet_SF rw: Fixed power factor
  ${times('OutPFSet', 'Fixed power factor')}
  OutPFSet_Ena enum16 rw ${ENABLED}: Fixed power factor enabled
  VArWMaxPct int16 *VArPct_SF % rw: Reactive power, of the highest power
  VArMaxPct int16 *VArPct_SF % rw: Reactive power, of its highest
  VArAvalPct int16 *VArPct_SF % rw: Reactive power, of what is available
  ${times('VArPct', 'Reactive power')}
  VArPct_Mod enum16 rw {NONE,WMax,VArMax,VArAval}: Reactive power mode
  VArPct_Ena enum16 rw ${ENABLED}: Reactive power enabled`;

const factors = (names: string): string => phases((name) => `${name}_SF sunssf`, names.split(' '));

const quadrants = (name: string, facts: string, title: string): string =>
  phases((number) => `${name}Q${number} ${facts}: ${title}, quadrant ${number}`, ['1', '2', '3', '4']);

/** A point that has its own scale factor next to it. */
const withFactor = (name: string, type: string, unit: string, title: string): string =>
  `${name} ${type} *${name}_SF ${unit} diagnostic: ${title}\n${factors(name)}`;

const NAMEPLATE = `
  DERTyp enum16 diagnostic {4=PV,82=PV_STOR}: Kind of device
  ${withFactor('WRtg', 'uint16', 'W', 'Rated power')}
  ${withFactor('VARtg', 'uint16', 'VA', 'Rated apparent power')}
  ${quadrants('VArRtg', 'int16 *VArRtg_SF var diagnostic', 'Rated reactive power')}
  VArRtg_SF sunssf
  ${withFactor('ARtg', 'uint16', 'A', 'Rated current')}
  ${quadrants('PFRtg', 'int16 *PFRtg_SF diagnostic', 'Rated power factor')}
  PFRtg_SF sunssf
  ${withFactor('WHRtg', 'uint16', 'Wh', 'Rated capacity')}
  ${withFactor('AhrRtg', 'uint16', 'Ah', 'Rated charge capacity')}
  ${withFactor('MaxChaRte', 'uint16', 'W', 'Rated charging power')}
  ${withFactor('MaxDisChaRte', 'uint16', 'W', 'Rated discharging power')}`;

const SETTINGS = `
  WMax uint16 *WMax_SF W rw: Highest power
  VRef uint16 *VRef_SF V rw: Reference voltage
  VRefOfs int16 *VRefOfs_SF V rw: Reference voltage offset
  VMax uint16 *VMinMax_SF V rw: Highest voltage
  VMin uint16 *VMinMax_SF V rw: Lowest voltage
  VAMax uint16 *VAMax_SF VA rw: Highest apparent power
  ${quadrants('VArMax', 'int16 *VArMax_SF var rw', 'Highest reactive power')}
  WGra uint16 *WGra_SF %/s rw: Power ramp
  ${quadrants('PFMin', 'int16 *PFMin_SF rw', 'Lowest power factor')}
  VArAct enum16 rw {1=SWITCH,MAINTAIN}: Reactive power when charging turns to discharging
  ClcTotVA enum16 rw {1=VECTOR,ARITHMETIC}: Sum of apparent power
  MaxRmpRte uint16 *MaxRmpRte_SF % rw: Steepest ramp
  ECPNomHz uint16 *ECPNomHz_SF Hz rw: Nominal frequency
  ConnPh enum16 rw {1=A,B,C}: Connected phase
  ${factors('WMax VRef VRefOfs VMinMax VAMax VArMax WGra PFMin MaxRmpRte ECPNomHz')}`;

const STATUS = `
  PVConn bitfield16 diagnostic: PV connection flags
  StorConn bitfield16 diagnostic: Storage connection flags
  ECPConn bitfield16 diagnostic: Grid connection flags
  ActWh acc64 Wh: Lifetime energy
  ActVAh acc64 VAh diagnostic: Lifetime apparent energy
  ${quadrants('ActVArh', 'acc64 varh diagnostic', 'Lifetime reactive energy')}
  ${withFactor('VArAval', 'int16', 'var', 'Reactive power available')}
  ${withFactor('WAval', 'uint16', 'W', 'Power available')}
  StSetLimMsk bitfield32 diagnostic: Flags of the limits reached
  StActCtl bitfield32 diagnostic: Flags of the controls in force
  TmSrc string4 diagnostic: Time source
  Tms uint32 s diagnostic: Time since 2000
  RtSt bitfield16 diagnostic: Ride-through flags
  ${withFactor('Ris', 'uint16', 'ohm', 'Insulation resistance')}`;

const STORAGE = `
  WChaMax uint16 *WChaMax_SF W rw: Highest charging power
  WChaGra uint16 *WChaDisChaGra_SF %/s rw: Charging ramp
  WDisChaGra uint16 *WChaDisChaGra_SF %/s rw: Discharging ramp
  StorCtl_Mod bitfield16 rw {NONE,CHARGE,DISCHARGE,CHARGE_AND_DISCHARGE}: Rates in force
  VAChaMax uint16 *VAChaMax_SF VA rw: Highest apparent charging power
  MinRsvPct uint16 *MinRsvPct_SF % rw: Reserve
  ChaState uint16 *ChaState_SF %: State of charge
  StorAval uint16 *StorAval_SF Ah: Charge above the reserve
  InBatV uint16 *InBatV_SF V: Battery voltage
  ChaSt enum16 {${CHARGING}}: Battery state
  OutWRte int16 *InOutWRte_SF % rw: Discharging rate
  InWRte int16 *InOutWRte_SF % rw: Charging rate
  ${times('InOutWRte', 'Rates')}
  ChaGriSet enum16 rw {PV,GRID}: Charge from
  ${factors('WChaMax WChaDisChaGra VAChaMax MinRsvPct ChaState StorAval InBatV InOutWRte')}`;

const MPPT = `
  ${factors('DCA DCV DCW DCWH')}
  Evt bitfield32 diagnostic ${INPUT_FAULTS}: Event flags of the inputs
  N uint16 diagnostic: Number of inputs
  TmsPer uint16 diagnostic: Timestamp period`;

const MPPT_MODULE = `
  ID uint16 diagnostic: number
  IDStr string8 diagnostic: name
  DCA uint16 *DCA_SF A: current
  DCV uint16 *DCV_SF V: voltage
  DCW uint16 *DCW_SF W: power
  DCWH acc32 *DCWH_SF Wh: energy
  Tms uint32 s diagnostic: timestamp
  Tmp int16 C: temperature
  DCSt enum16 {${STATES},TEST}: state
  DCEvt bitfield32 diagnostic ${INPUT_FAULTS}: event flags`;

const energies = (suffix: string): string => `
  TotWhInj${suffix} uint64 *TotWh_SF Wh: Energy fed in ${suffix}
  TotWhAbs${suffix} uint64 *TotWh_SF Wh: Energy drawn ${suffix}
  TotVarhInj${suffix} uint64 *TotVarh_SF varh diagnostic: Reactive energy fed in ${suffix}
  TotVarhAbs${suffix} uint64 *TotVarh_SF varh diagnostic: Reactive energy drawn ${suffix}`;

const powers = (suffix: string): string => `
  W${suffix} int16 *W_SF W: Power ${suffix}
  VA${suffix} int16 *VA_SF VA: Apparent power ${suffix}
  Var${suffix} int16 *Var_SF var: Reactive power ${suffix}
  PF${suffix} int16 *PF_SF: Power factor ${suffix}
  A${suffix} int16 *A_SF A: Current ${suffix}`;

const line = (lines: string, own = lines.slice(0, 2)): string => `
  ${powers(own)}
  V${lines} uint16 *V_SF V: Voltage ${lines}
  V${own} uint16 *V_SF V: Voltage ${own}
  ${energies(own)}`;

const DER_AC = `
  ACType enum16 diagnostic {SINGLE_PHASE,SPLIT_PHASE,THREE_PHASE}: Wiring
  St enum16 {OFF,ON}: Operation
  InvSt enum16 {OFF,SLEEPING,STARTING,RUNNING,THROTTLED,SHUTTING_DOWN,FAULT,STANDBY}: State
  ConnSt enum16 {DISCONNECTED,CONNECTED}: Grid connection
  Alrm bitfield32 diagnostic {${FAULTS},manufacturer's alarm}: Alarm flags
  DERMode bitfield32 diagnostic {follows the grid,forms the grid,PV clipped}: Mode flags
  ${powers('')}
  LLV uint16 *V_SF V: Voltage between phases
  LNV uint16 *V_SF V: Voltage
  Hz uint32 *Hz_SF Hz: Frequency
  ${energies('')}
  TmpAmb int16 *Tmp_SF C: Ambient temperature
  TmpCab int16 *Tmp_SF C: Cabinet temperature
  TmpSnk int16 *Tmp_SF C: Heat sink temperature
  TmpTrns int16 *Tmp_SF C: Transformer temperature
  TmpSw int16 *Tmp_SF C: Switch temperature
  TmpOt int16 *Tmp_SF C: Other temperature
  ${phases((lines) => line(lines), ['L1L2', 'L2L3', 'L3L1'])}
  ThrotPct uint16 %: Throttling
  ThrotSrc bitfield32 diagnostic: Throttling flags
  ${factors('A V Hz W PF VA Var TotWh TotVarh Tmp')}
  MnAlrmInfo string32 diagnostic: Manufacturer's alarm`;

const DER_STORAGE = `
  WHRtg uint16 *WH_SF Wh diagnostic: Capacity
  WHAvail uint16 *WH_SF Wh: Energy stored
  SoC uint16 *Pct_SF %: State of charge
  SoH uint16 *Pct_SF %: State of health
  Sta enum16 {OK,WARNING,ERROR}: Storage state
  ${factors('WH Pct')}`;

const DER_DC = `
  PrtAlrms bitfield32 diagnostic: Ports with an alarm
  NPrt uint16 diagnostic: Number of ports
  DCA int16 *DCA_SF A: DC current
  DCW int16 *DCW_SF W: DC power
  DCWhInj uint64 *DCWH_SF Wh: DC energy fed in
  DCWhAbs uint64 *DCWH_SF Wh: DC energy drawn
  ${factors('DCA DCV DCW DCWH Tmp')}`;

const DER_PORT = `
  PrtTyp enum16 diagnostic {PV,ESS,EV,INJ,ABS,BIDIR,DC_DC}: type
  ID uint16 diagnostic: number
  IDStr string8 diagnostic: name
  DCA int16 *DCA_SF A: current
  DCV uint16 *DCV_SF V: voltage
  DCW int16 *DCW_SF W: power
  DCWhInj uint64 *DCWH_SF Wh: energy fed in
  DCWhAbs uint64 *DCWH_SF Wh: energy drawn
  Tmp int16 *Tmp_SF C: temperature
  DCSta enum16 {OFF,ON,WARNING,ERROR}: state
  DCAlrm bitfield32 diagnostic ${INPUT_FAULTS}: alarm flags`;

const cell = (end: string, title: string): string => `
  CellV${end} uint16 *CellV_SF V diagnostic: ${title} cell voltage
  CellV${end}Str uint16 diagnostic: ${title} cell voltage, string
  CellV${end}Mod uint16 diagnostic: ${title} cell voltage, module`;

const BATTERY = `
  AHRtg uint16 *AHRtg_SF Ah diagnostic: Charge capacity
  WHRtg uint16 *WHRtg_SF Wh diagnostic: Capacity
  WChaRteMax uint16 *WChaDisChaMax_SF W diagnostic: Rated charging power
  WDisChaRteMax uint16 *WChaDisChaMax_SF W diagnostic: Rated discharging power
  DisChaRte uint16 *DisChaRte_SF % diagnostic: Self-discharge in a day
  SoCMax uint16 *SoC_SF % diagnostic: Highest state of charge
  SoCMin uint16 *SoC_SF % diagnostic: Lowest state of charge
  SocRsvMax uint16 *SoC_SF % rw: Upper reserve
  SoCRsvMin uint16 *SoC_SF % rw: Lower reserve
  SoC uint16 *SoC_SF %: State of charge
  DoD uint16 *DoD_SF %: Depth of discharge
  SoH uint16 *SoH_SF %: State of health
  NCyc uint32: Cycles
  ChaSt enum16 {${CHARGING}}: Battery state
  LocRemCtl enum16 diagnostic {REMOTE,LOCAL}: Control
  Hb uint16 diagnostic: Battery's heartbeat
  CtrlHb uint16 rw: Controller's heartbeat
  AlmRst uint16 rw: Reset alarms
  Typ enum16 diagnostic {UNKNOWN,LEAD_ACID,NICKEL_METAL_HYDRATE,NICKEL_CADMIUM,LITHIUM_ION,CARBON_ZINC,ZINC_CHLORIDE,ALKALINE,RECHARGEABLE_ALKALINE,SODIUM_SULFUR,FLOW,99=OTHER}: Chemistry
  State enum16 {1=DISCONNECTED,INITIALIZING,CONNECTED,STANDBY,SOC_PROTECTION,SUSPENDING,99=FAULT}: Battery connection
  StateVnd enum16 diagnostic: Manufacturer's battery state
  WarrDt uint32 diagnostic: End of warranty, in days since 2000
  Evt1 bitfield32 diagnostic ${BATTERY_FAULTS}: Battery event flags 1
  Evt2 bitfield32 diagnostic: Battery event flags 2
  ${phases((number) => `EvtVnd${number} bitfield32 diagnostic: Manufacturer's battery flags ${number}`, ['1', '2'])}
  V uint16 *V_SF V: Battery voltage
  VMax uint16 *V_SF V diagnostic: Highest battery voltage
  VMin uint16 *V_SF V diagnostic: Lowest battery voltage
  ${cell('Max', 'Highest')}
  ${cell('Min', 'Lowest')}
  CellVAvg uint16 *CellV_SF V diagnostic: Mean cell voltage
  A int16 *A_SF A: Battery current
  AChaMax uint16 *AMax_SF A diagnostic: Highest charging current
  ADisChaMax uint16 *AMax_SF A diagnostic: Highest discharging current
  W int16 *W_SF W: Battery power
  ReqInvState enum16 diagnostic {NO_REQUEST,START,STOP}: Request to the inverter
  ReqW int16 *W_SF W diagnostic: Power requested
  SetOp enum16 rw {1=CONNECT,DISCONNECT}: Connect the battery
  SetInvState enum16 rw {1=INVERTER_STOPPED,INVERTER_STANDBY,INVERTER_STARTED}: Inverter's state
  ${factors('AHRtg WHRtg WChaDisChaMax DisChaRte SoC DoD SoH V CellV A AMax W')}`;

export interface ModelRows {
  readonly fixed: string;
  /** A group that fills the rest of the model, as often as it fits. `key` starts the keys of its points. */
  readonly repeated?: { readonly rows: string; readonly key: string; readonly title: string };
}

const each = (ids: number[], fixed: string): [number, ModelRows][] => ids.map((id) => [id, { fixed }]);

export const models: ReadonlyMap<number, ModelRows> = new Map([
  ...each([1], COMMON),
  ...each([101, 102, 103], INVERTER),
  ...each([111, 112, 113], withFloats(INVERTER)),
  ...each([120], NAMEPLATE),
  ...each([121], SETTINGS),
  ...each([122], STATUS),
  ...each([123], `${CONTROLS}\n${factors('WMaxLimPct OutPFSet VArPct')}`),
  ...each([124], STORAGE),
  [160, { fixed: MPPT, repeated: { rows: MPPT_MODULE, key: 'Module', title: 'Input' } }],
  ...each([201], meter('PPVph')),
  ...each([202, 203, 204], meter('PhVph')),
  ...each([211, 212, 213, 214], withFloats(meter('PPVph', 'ph', ''))),
  ...each([701], DER_AC),
  ...each([713], DER_STORAGE),
  [714, { fixed: DER_DC, repeated: { rows: DER_PORT, key: 'Prt', title: 'Port' } }],
  ...each([802], BATTERY),
]);
