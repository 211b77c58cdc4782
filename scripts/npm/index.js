// What `import 'podrouter'` loads. A re-export would be resolved before the library could be built,
// so the names of stack/index.ts are repeated here. A test keeps the two alike.
import { createRequire } from 'node:module';
import { buildLibrary, offerAddon } from './build.js';

buildLibrary();
offerAddon();

// Not `await import`, which would keep CommonJS programs from loading this module.
export const {
  Address,
  Aggregate,
  Autoconfiguration,
  ConfigurationError,
  DhcpClient,
  HdlcCodec,
  MacAddress,
  ManualClock,
  MemoryPort,
  MultilinkBundle,
  NetworkError,
  PcapDriver,
  Prefix,
  Stack,
  StreamDriver,
  TapDriver,
  addRoutedInterface,
  atm,
  ciscoHdlc,
  ciscoSerial,
  continueIn,
  discard,
  dlci,
  ethernet,
  frameRelay,
  gateway,
  multipath,
  neighbour,
  ppp,
  pppSerial,
  pppoe,
  readPcap,
  reject,
  unicast,
  untagged,
  virtualCircuit,
  vlan,
} = createRequire(import.meta.url)('../../dist/lib/stack/index.js');
