import { z } from 'zod';
import type { CniMethods } from '../../../cni/protocol.js';
import { attachmentIdSchema, requestSchema } from '../../attachments/attachment.js';
import type { PodLifecycle } from '../../attachments/pod-lifecycle.js';
import type { Method } from '../method.js';

function cniMethod<Name extends keyof CniMethods>(
  name: Name,
  params: z.ZodType<CniMethods[Name]['params']>,
  serve: (lifecycle: PodLifecycle, params: CniMethods[Name]['params']) => unknown,
): Method<CniMethods[Name]['params']> {
  return { name, params, serve: ({ lifecycle }, given) => serve(lifecycle, given) };
}

const reserveRequest = requestSchema.extend({
  netns: z.string(),
  requestedAddresses: z.array(z.string()),
});

const collectRequest = z.object({
  network: z.string(),
  keep: z.array(attachmentIdSchema.omit({ network: true })).optional(),
});

export const CNI_METHODS: readonly Method[] = [
  cniMethod('cni.reserve', reserveRequest, (pods, request) => pods.reserve(request)),
  cniMethod('cni.attach', attachmentIdSchema, (pods, id) => pods.attach(id)),
  cniMethod('cni.release', attachmentIdSchema, (pods, id) => pods.release(id)),
  cniMethod('cni.check', attachmentIdSchema, (pods, id) => pods.check(id)),
  cniMethod('cni.status', z.object({}), (pods) => pods.status()),
  cniMethod('cni.collect', collectRequest, (pods, request) => pods.collect(request)),
];
