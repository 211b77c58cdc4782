import { Option } from 'commander';
import { DEFAULT_STATE_DIR } from '../../cni/protocol.js';

export function stateDirOption(): Option {
  return new Option('--state-dir <dir>', "the agent's state directory").default(DEFAULT_STATE_DIR);
}

export function podUidOption(): Option {
  return new Option('--pod-uid <uid>', "the UID of the agent's own pod").env('PODROUTER_POD_UID');
}

export function outputOption(): Option {
  return new Option('-o, --output <format>', 'how to print')
    .choices(['text', 'json'])
    .default('text');
}
