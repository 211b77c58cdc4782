import { MAX_NODE_PROBLEMS, type Condition, type Status } from '../../resources/status.js';
import type { Problem } from '../cluster.js';

const MAX_MESSAGE_LENGTH = 1024;

/** The part of a status that describes the object, and does not judge it. */
export type Description = Pick<Status, 'namespaces' | 'summary'>;

/** What one node has to say about one generation of an object. */
export interface Contribution {
  readonly node: string;
  readonly generation: number | undefined;
  /** Absent if the node leaves the cluster-wide verdict as it stands. */
  readonly accepted?: { readonly problem: Problem | undefined; readonly description: Description };
  readonly nodeProblem: Problem | undefined;
  /** Which other nodes' entries to keep. */
  readonly keeps: (node: string) => boolean;
}

export function clipped({ reason, message }: Problem): Problem {
  return { reason, message: message.slice(0, MAX_MESSAGE_LENGTH) };
}

export function descriptionIn({ namespaces, summary }: Description): Description {
  return { ...(namespaces && { namespaces }), ...(summary && { summary }) };
}

/** The status with this node's part brought up to date. Equal to `current` if it already is. */
export function nextStatus(current: Status, contribution: Contribution, now: string): Status {
  const { node, generation: observedGeneration, nodeProblem, keeps } = contribution;
  const existing = (type: string): Condition | undefined =>
    current.conditions?.find((condition) => condition.type === type);
  const condition = (type: string, problem: Problem | undefined): Condition => {
    const status = problem ? 'False' : 'True';
    const before = existing(type);
    return {
      type,
      status,
      ...clipped(problem ?? { reason: type, message: '' }),
      observedGeneration,
      lastTransitionTime: before?.status === status ? before.lastTransitionTime : now,
    };
  };

  const nodeProblems = (current.nodeProblems ?? []).filter(
    (entry) =>
      entry.node !== node && entry.observedGeneration === observedGeneration && keeps(entry.node),
  );
  if (nodeProblem && nodeProblems.length < MAX_NODE_PROBLEMS) {
    nodeProblems.push({ node, ...clipped(nodeProblem), observedGeneration });
    nodeProblems.sort((a, b) => (a.node < b.node ? -1 : 1));
  }

  const accepted = contribution.accepted
    ? condition('Accepted', contribution.accepted.problem)
    : (existing('Accepted') ?? condition('Accepted', undefined));
  const [first] = nodeProblems;
  const onNodes = first && { ...first, message: `on node ${first.node}: ${first.message}` };
  const ready = condition('Ready', accepted.status === 'True' ? onNodes : accepted);
  const description = descriptionIn(contribution.accepted?.description ?? current);
  return { conditions: [accepted, ready], ...(first && { nodeProblems }), ...description };
}
