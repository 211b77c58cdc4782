// These files are snapshots: `npm run generate` rewrites them, and any other run fails on drift.
import { readdirSync } from 'node:fs';
import { format } from 'prettier';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { KINDS } from '../registry.js';
import { customResourceDefinition, openApiSchemaOf } from './crd.js';
import { referencePage } from './reference.js';

const NOTICE = 'Generated from agent/resources/kinds by `npm run generate`. Do not edit.';
const ours = KINDS.filter((kind) => kind.definition);

test.each(ours)('the CRD of $name matches its schema', async (kind) => {
  const yaml = stringify(customResourceDefinition(kind), {
    version: '1.1',
    lineWidth: 0,
    aliasDuplicateObjects: false,
  });
  await expect(`# ${NOTICE}\n${yaml}`).toMatchFileSnapshot(`../../../crds/${kind.plural}.yaml`);
});

test('the reference matches the schemas', async () => {
  const page = await format(`<!-- ${NOTICE} -->\n\n${referencePage(ours)}`, { parser: 'markdown' });
  await expect(page).toMatchFileSnapshot('../../../docs/resources.md');
});

test('crds/ holds nothing else', () => {
  const expected = ours.map(({ plural }) => `${plural}.yaml`);
  expect(readdirSync('crds').filter((file) => !expected.includes(file))).toEqual([]);
});

test.each(ours)('kubectl explain has words for every field of $name', (kind) => {
  const undescribed = (schema, path) =>
    Object.entries<any>((schema.items ?? schema).properties ?? {}).flatMap(([name, field]) => [
      ...(field.description ? [] : [`${path}${name}`]),
      ...undescribed(field, `${path}${name}.`),
    ]);
  expect(undescribed(openApiSchemaOf(kind), '')).toEqual(['apiVersion', 'kind', 'metadata']);
});
