import { loadProgram } from './cli/program.js';
import { runCommand } from './cli/run.js';

await runCommand(() => loadProgram(process.argv[2]), process.argv);
