import { runCommand } from '../cli/run.js';
import { pluginCommand } from './plugin-command.js';

await runCommand(async () => pluginCommand(), process.argv);
