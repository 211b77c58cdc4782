import { expect, test } from 'vitest';
import { ethernetFrame, udp } from '../testing/frames.js';
import { HOST_MAC, makeRouter, ROUTER_MAC } from '../testing/router.js';
import type { Capture } from './captures.js';

function scene() {
  const router = makeRouter();
  const near = router.addLink('near', { addresses: ['10.0.0.1/24'], peer: true });
  router.addLink('far', { addresses: ['10.0.1.1/24'], peer: true });
  const start = (of: Capture['of'], device: string) => {
    const seen: string[] = [];
    const capture: Capture = {
      of,
      snapLength: 100,
      selects: (ifl) => ifl.device.name === device,
      take(frames) {
        for (const { ifl, isOutbound, dropReason } of frames) {
          seen.push(`${ifl?.name} ${dropReason ?? (isOutbound ? 'out' : 'in')}`);
        }
      },
      missed: () => seen.push('missed'),
    };
    router.stack.captures.start(capture);
    return { seen, stop: () => router.stack.captures.stop(capture) };
  };
  return { ...router, near, start };
}

test('captures that are open together each get their own frames, and the last turns copying off', () => {
  const { stack, clock, near, start } = scene();
  const captures = [
    start('traffic', 'near'),
    start('traffic', 'far'),
    start('drops', 'near'),
    start('drops', 'far'),
  ];
  const packet = udp({ from: '10.0.0.2', to: '10.0.1.2' });
  near.inject(packet);
  near.injectFrame(ethernetFrame({ from: HOST_MAC, to: ROUTER_MAC, tags: [[0x8100, 9]] }, packet));
  clock.advance(10);
  expect(captures.map(({ seen }) => seen)).toEqual([
    ['near.0 in'],
    ['far.0 out'],
    ['near.0 no-demux-match'],
    [],
  ]);
  for (const { stop } of captures) {
    expect(stack.forwarder.mirror.isOn).toBe(true);
    stop();
  }
  expect(stack.forwarder.mirror.isOn).toBe(false);
});

test('an interface that appears later joins the capture', () => {
  const { clock, addLink, start } = scene();
  const { seen } = start('traffic', 'late');
  const late = addLink('late', { addresses: ['10.0.2.1/24'], peer: true });
  clock.advance(300);
  late.inject(udp({ from: '10.0.2.2', to: '10.0.1.2' }));
  clock.advance(10);
  expect(seen).toContain('late.0 in');
});
