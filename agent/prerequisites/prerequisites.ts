import type { Reporter } from '../cluster/cluster.js';
import { type Finding, findingOf } from '../doctor/finding.js';
import type { Log } from '../log.js';
import { Node } from '../resources/kinds/node.js';
import type { Controller } from '../router/reconciler.js';
import type { Check } from './check.js';
import { CHECKS } from './checks/registry.js';
import type { Mend } from './mends.js';
import { type NodeFacts, Survey } from './survey.js';

/** Checking costs more than mending, and nobody's packets wait for it. */
const CHECK_EVERY_MS = 14_000;

export interface Surroundings {
  /** Undefined until the node has its addresses. */
  facts(): NodeFacts | undefined;
  /** Empty if the administrator wants none. */
  mends(facts: NodeFacts): Mend[];
  reporter(): Reporter | undefined;
  readonly log: Log;
}

/** Mends what it may of the node, and tells of whatever else would leave pods without a network. */
export class Prerequisites implements Controller {
  readonly name = 'prerequisites of';
  /** Nothing tells of a change to a sysctl or to legacy iptables. */
  readonly repeatMs = 5000;
  /** The latest of each check. */
  readonly findings = new Map<string, Finding>();
  /** Why a mend failed, by its check. */
  private obstacles = new Map<string, string>();
  private checkedAt = -Infinity;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly node: Surroundings) {}

  keys(): string[] {
    return ['this node'];
  }

  async reconcile(): Promise<void> {
    await this.inTurn(() => this.pass(performance.now() - this.checkedAt >= CHECK_EVERY_MS));
  }

  /** Mends and checks now. */
  async examine(): Promise<Finding[]> {
    await this.inTurn(() => this.pass(true));
    return [...this.findings.values()];
  }

  private inTurn(action: () => Promise<void>): Promise<void> {
    const done = this.turn.then(action);
    this.turn = done.catch(() => {});
    return done;
  }

  /** A check always follows the mends, so that it does not tell of what is about to be put right. */
  private async pass(isCheckDue: boolean): Promise<void> {
    const facts = this.node.facts();
    if (!facts) return;
    const hasMended = await this.mend(facts);
    if (!isCheckDue && !hasMended) return;
    const survey = new Survey(facts);
    try {
      for (const check of CHECKS) this.tell(facts.nodeName, await this.run(check, survey));
      this.checkedAt = performance.now();
    } finally {
      survey.close();
    }
  }

  private async mend(facts: NodeFacts): Promise<boolean> {
    const obstacles = new Map<string, string>();
    const done: string[] = [];
    for (const mend of this.node.mends(facts)) {
      try {
        done.push(...(await mend.apply()));
      } catch (error) {
        // It matters only if the check then fails.
        obstacles.set(mend.check, (error as Error).message);
      }
    }
    this.obstacles = obstacles;
    for (const deed of done) this.node.log.info(`mended the node: ${deed}`);
    return done.length > 0;
  }

  private async run(check: Check, survey: Survey): Promise<Finding> {
    try {
      const finding = findingOf(check.name, await check.problems(survey), check.whenWell);
      const obstacle = this.obstacles.get(check.name);
      if (finding.status === 'ok' || obstacle === undefined) return finding;
      return { ...finding, detail: `${finding.detail} (podrouter could not mend it: ${obstacle})` };
    } catch (error) {
      return { check: check.name, status: 'skipped', detail: (error as Error).message };
    }
  }

  private tell(nodeName: string, finding: Finding): void {
    const { log } = this.node;
    const { check, status, detail } = finding;
    const former = this.findings.get(check);
    this.findings.set(check, finding);
    if (status === 'failed') {
      const message = `${check}: ${detail}`;
      this.node.reporter()?.warn(Node, nodeName, { reason: 'NodePrerequisiteUnmet', message });
    }
    if (detail === former?.detail) return;
    if (status === 'failed') log.warn(`node prerequisite ${check} is not met: ${detail}`);
    else if (status === 'skipped') log.info(`node prerequisite ${check} is unknown: ${detail}`);
    else if (former) log.info(`node prerequisite ${check} is met`);
  }
}
