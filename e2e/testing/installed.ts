// Runs before each scenario file, so that any one of them can run alone.
import { afterAll, beforeAll, beforeEach, onTestFailed } from 'vitest';
import { KINDS } from '../../agent/resources/registry.js';
import { helm, kubectl, MADE } from './cluster.js';
import { agentPods, deploy, describeAgents, IMAGE } from './release.js';

beforeAll(async () => {
  const agents = await agentPods();
  if (agents[0]?.spec.containers[0].image !== IMAGE) {
    await deploy((await helm('list', '--short')).includes('podrouter') ? 'upgrade' : 'install');
  }
});

beforeEach(() => onTestFailed(async () => console.error(await describeAgents())));

afterAll(async () => {
  const made = ['--all-namespaces', '-l', Object.keys(MADE)[0]];
  const ours = KINDS.filter((kind) => kind.definition?.writtenBy === 'users');
  await kubectl('delete', 'statefulsets,pods', ...made);
  await kubectl('delete', ours.map((kind) => kind.plural).join(), ...made);
  await kubectl('delete', 'namespaces', ...made, '--wait=false');
});
