import { API_VERSION, type Kind } from '../kind.js';
import { openApiSchemaOf, type OpenApiSchema } from './crd.js';

const INTRODUCTION = `# Resource reference

Every kind has \`apiVersion: ${API_VERSION}\`, and \`kubectl get podrouter\` lists them all. The API
server and a [manifests folder](manifests.md) check them against the same schemas. The CRDs' rules
use CEL's IP and CIDR functions, which need Kubernetes 1.31 or later.

\`kubectl apply\` refuses a misspelt field. A client that does not ask for strict field validation,
such as Helm, gets only a warning, and the API server drops the field. \`podrouter validate\` catches
these beforehand.`;

/** The Markdown reference to our own kinds. */
export function referencePage(kinds: readonly Kind[]): string {
  const { status } = openApiSchemaOf(kinds.find(isWrittenByUsers)!).properties!;
  const reported = kinds.filter(isWrittenByUsers).map(({ name }) => name);
  return [
    INTRODUCTION,
    ...kinds.flatMap(section),
    '## Status',
    `The agents write this on ${new Intl.ListFormat('en-GB').format(reported)}. With a manifests folder they log the same problems instead.`,
    table(status, 'status'),
  ].join('\n\n');
}

function isWrittenByUsers(kind: Kind): boolean {
  return kind.definition?.writtenBy === 'users';
}

function section(kind: Kind): string[] {
  const schema = openApiSchemaOf(kind);
  const { spec } = schema.properties!;
  const facts = [
    kind.namespaced ? 'Namespaced.' : 'Cluster-scoped.',
    `Written by ${kind.definition!.writtenBy}.`,
    ...kind.definition!.shortNames.map((name) => `Short name: \`${name}\`.`),
  ];
  const rules = [...rulesOf(schema), ...rulesOf(spec)].map((rule) => `- ${rule}`);
  return [
    `## ${kind.name}`,
    schema.description!,
    facts.join(' '),
    table(spec, 'spec'),
    ...(rules.length > 0 ? ['Further rules:', rules.join('\n')] : []),
  ];
}

function table(schema: OpenApiSchema, path: string): string {
  return ['| Field | Type | Meaning |', '| --- | --- | --- |', ...rows(schema, path)].join('\n');
}

function* rows(parent: OpenApiSchema, path: string): Generator<string> {
  for (const [name, field] of Object.entries(parent.properties ?? {})) {
    const notes = [
      field.description,
      ...rulesOf(field).map((rule) => `It ${rule}.`),
      ...rulesOf(field.items ?? {}).map((rule) => `Each: ${rule}.`),
      field.maxItems && `At most ${field.maxItems}.`,
      typeof field.default === 'string' && `Default: \`${field.default}\`.`,
    ];
    const type = typeOf(field) + (parent.required?.includes(name) ? ', required' : '');
    yield `| \`${path}.${name}\` | ${type} | ${notes.filter(Boolean).join(' ')} |`;
    yield* rows(field.items ?? field, `${path}.${name}${field.items ? '[]' : ''}`);
  }
}

function typeOf(field: OpenApiSchema): string {
  if (field.enum) return field.enum.map((value) => `\`${String(value)}\``).join(' or ');
  if (field.items) return `list of ${typeOf(field.items)}s`;
  return field.additionalProperties ? 'map' : field.type!;
}

function rulesOf(schema: OpenApiSchema): string[] {
  return schema['x-kubernetes-validations']?.map(({ message }) => message) ?? [];
}
