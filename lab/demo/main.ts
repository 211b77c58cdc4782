import { Lab } from '../index.js';
import { startCluster, TENANTS } from './cluster.js';
import { Narrator } from './narrator.js';
import { SCENES } from './scenes.js';

const narrator = new Narrator();
narrator.section('Two tenants, with the same subnets');
narrator.say(TENANTS);

await Lab.run(async (lab) => {
  const cluster = await startCluster(lab);
  for (const scene of SCENES) await scene(cluster, narrator);
});
process.exitCode = narrator.conclude() ? 0 : 1;
