import { GenericContainer, type StartedTestContainer, Wait } from 'testcontainers';
import { afterAll, beforeAll, expect, inject, test, vi } from 'vitest';
import { IMAGE } from './testing/release.js';

let container: StartedTestContainer;

async function sh(script: string) {
  const { exitCode, output, stdout } = await container.exec(['sh', '-ec', script]);
  expect(exitCode, output).toBe(0);
  return stdout.trim();
}

beforeAll(async () => {
  const { host } = inject('cluster').docker;
  if (host) vi.stubEnv('DOCKER_HOST', host);
  // Without these two, testcontainers pulls helper images.
  vi.stubEnv('TESTCONTAINERS_RYUK_DISABLED', 'true');
  vi.stubEnv('TESTCONTAINERS_HOST_OVERRIDE', '127.0.0.1');
  container = await new GenericContainer(IMAGE)
    .withEntrypoint(['sh', '-c', 'echo started; exec sleep infinity'])
    .withNetworkMode('none')
    .withWaitStrategy(Wait.forLogMessage('started'))
    .start();
});

afterAll(() => container?.stop());

test('the image runs the CLI on Node.js 24', async () => {
  expect(await sh('node --version')).toMatch(/^v24\./);
  expect(await sh('podrouter --help')).toMatch(/^\s+agent\b/m);
});

test('the image holds no compiler and no development packages', async () => {
  expect(await sh('command -v cc || echo none')).toBe('none');
  const modules = (await sh('ls node_modules')).split('\n');
  expect(modules).toContain('commander');
  expect(modules).not.toContain('vitest');
});

test("the image's CNI binary runs alone, outside the installation", async () => {
  const reply = await sh(`
    cp dist/cni/podrouter /tmp/plugin && cd /
    echo '{"cniVersion": "1.1.0"}' | env -i CNI_COMMAND=VERSION /tmp/plugin`);
  expect(JSON.parse(reply).supportedVersions).toContain('1.1.0');
});
