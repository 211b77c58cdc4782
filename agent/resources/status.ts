import { z } from 'zod';
import type { PrinterColumn } from './columns.js';

/** Keeps an object small when every node of a large cluster has the same trouble. */
export const MAX_NODE_PROBLEMS = 16;
/** The same, where a selector matches very many namespaces. */
export const MAX_NAMESPACES = 1024;

const reason = z.string().describe('The cause, as one CamelCase word.');
const message = z.string().describe('The cause, in full.');
const observedGeneration = z.int().optional().describe('The generation that was judged.');

const condition = z.object({
  type: z
    .string()
    .describe(
      'Accepted: the object is valid and agrees with the others. Ready: it is accepted, and no node reports a problem.',
    ),
  status: z.enum(['True', 'False', 'Unknown']).describe('Whether the condition holds.'),
  reason,
  message,
  observedGeneration,
  lastTransitionTime: z.string().meta({ format: 'date-time', description: 'When status changed.' }),
});
export type Condition = z.output<typeof condition>;

const nodeProblem = z.object({
  node: z.string().describe('The name of the node.'),
  reason,
  message,
  observedGeneration,
});

export const summary = z
  .record(z.string(), z.string())
  .optional()
  .describe('The text of the columns of `kubectl get` that show lists. It is for people to read.');

/** The status of every kind that users write. */
export const status = z
  .object({
    conditions: z
      .array(condition)
      .optional()
      .meta({
        description: 'Whether the object is in force, and if not, why.',
        'x-kubernetes-list-type': 'map',
        'x-kubernetes-list-map-keys': ['type'],
      }),
    nodeProblems: z
      .array(nodeProblem)
      .optional()
      .describe(`Nodes on which the object is not in force; at most ${MAX_NODE_PROBLEMS}.`),
    namespaces: z
      .array(z.string())
      .optional()
      .describe(
        `The namespaces that a RoutingInstance lists or selects; the first ${MAX_NAMESPACES}, by name.`,
      ),
    summary,
  })
  .describe('Written by the agents.');
export type Status = z.output<typeof status>;

const READY = '.status.conditions[?(@.type=="Ready")]';
export const STATUS_COLUMNS: readonly PrinterColumn[] = [
  { name: 'Ready', jsonPath: `${READY}.status` },
  { name: 'Reason', jsonPath: `${READY}.reason` },
  { name: 'Message', jsonPath: `${READY}.message`, wide: true },
];
