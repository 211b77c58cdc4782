import { z } from 'zod';
import { defineMethod } from '../method.js';

export const agentPod = defineMethod({
  name: 'agent.pod',
  params: z.object({}),
  serve: ({ config }) => config.podUid,
});
