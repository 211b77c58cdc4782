import { afterAll, onTestFailed, onTestFinished } from 'vitest';
import { Lab } from '../index.js';

/** A lab for the running test. If the test fails, the agents' logs are printed. */
export function labForTest() {
  const lab = new Lab();
  onTestFailed(() => printLogs(lab));
  onTestFinished(() => lab.close());
  return lab;
}

/** A lab for a whole file. Call it at the top level, and add nodes in `beforeAll`. */
export function labForFile() {
  const lab = new Lab();
  afterAll(() => lab.close());
  return lab;
}

function printLogs(lab: Lab) {
  for (const { name, agent } of lab.nodes) {
    if (agent.log) console.error(`The agent of ${name} logged:\n${agent.log.slice(-8000)}`);
  }
}
