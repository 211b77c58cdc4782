import { z } from 'zod';
import { SUBJECTS } from '../../show/registry.js';
import { defineMethod } from '../method.js';
import { instanceNamed, RequestError } from '../request.js';

export const show = defineMethod({
  name: 'show',
  params: z.object({ subject: z.string(), routingInstance: z.string().optional() }),
  serve(router, { subject: name, routingInstance }) {
    const subject = SUBJECTS.find((each) => each.name === name);
    if (!subject) throw new RequestError(`this agent cannot show ${name}`);
    const only = routingInstance === undefined ? undefined : instanceNamed(router, routingInstance);
    return subject.collect(router, only);
  },
});
