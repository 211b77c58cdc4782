import { z } from 'zod';
import { jsonPathOf } from '../columns.js';
import { GROUP, VERSION, type Kind } from '../kind.js';
import { status, STATUS_COLUMNS, summary } from '../status.js';

/** The part of OpenAPI that our schemas come to. */
export interface OpenApiSchema {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: unknown[];
  maxItems?: number;
  required?: string[];
  items?: OpenApiSchema;
  properties?: Record<string, OpenApiSchema>;
  additionalProperties?: OpenApiSchema | boolean;
  'x-kubernetes-validations'?: { rule: string; message: string }[];
}

function toOpenApi(schema: z.ZodType): OpenApiSchema {
  return z.toJSONSchema(schema, {
    target: 'openapi-3.0',
    io: 'input',
    override({ jsonSchema }) {
      // A structural schema may not say this. The API server refuses or prunes unknown fields.
      if (jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
      // Empty lists would only clutter the stored object.
      if (Array.isArray(jsonSchema.default)) delete jsonSchema.default;
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
    },
  }) as OpenApiSchema;
}

function statusOf({ definition }: Kind): z.ZodType | undefined {
  const { writtenBy, claimsNamespaces, columns } = definition!;
  if (writtenBy === 'users')
    return claimsNamespaces
      ? status
      : status.omit({ namespaces: true }).describe(status.description!);
  const hasSummary = columns.some((column) => 'items' in column);
  return hasSummary ? z.object({ summary }).describe(status.description!) : undefined;
}

export function openApiSchemaOf(kind: Kind): OpenApiSchema {
  const schema = toOpenApi(kind.schema);
  const reported = statusOf(kind);
  return {
    ...schema,
    required: ['spec'],
    properties: {
      apiVersion: { type: 'string' },
      kind: { type: 'string' },
      metadata: { type: 'object' },
      spec: schema.properties!.spec,
      ...(reported && { status: toOpenApi(reported) }),
    },
  };
}

export function customResourceDefinition(kind: Kind): object {
  const { shortNames, columns, writtenBy } = kind.definition!;
  const hasStatus = writtenBy === 'users';
  const printerColumns = [...columns, ...(hasStatus ? STATUS_COLUMNS : [])].map((column) => ({
    name: column.name,
    type: column.type ?? 'string',
    jsonPath: jsonPathOf(column),
    ...(column.wide && { priority: 1 }),
  }));
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${kind.plural}.${GROUP}` },
    spec: {
      group: GROUP,
      scope: kind.namespaced ? 'Namespaced' : 'Cluster',
      names: {
        kind: kind.name,
        plural: kind.plural,
        singular: kind.name.toLowerCase(),
        ...(shortNames.length > 0 && { shortNames }),
        categories: ['podrouter'],
      },
      versions: [
        {
          name: VERSION,
          served: true,
          storage: true,
          ...(hasStatus && { subresources: { status: {} } }),
          additionalPrinterColumns: [
            ...printerColumns,
            { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
          ],
          schema: { openAPIV3Schema: openApiSchemaOf(kind) },
        },
      ],
    },
  };
}
