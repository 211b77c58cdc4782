import {
  CoreV1Api,
  createConfiguration,
  CustomObjectsApi,
  type RequestContext,
  ResponseContext,
  ServerConfiguration,
  wrapHttpLibrary,
} from '@kubernetes/client-node';
import type { ApiClient, ApiRequest, KindPath } from '../../sources/kubernetes/api-client.js';

/** Never dialled: only the path and query of a generated request are used. */
const ANY_SERVER = new ServerConfiguration('https://kubernetes.invalid', {});

export interface TypedApis {
  readonly core: CoreV1Api;
  readonly custom: CustomObjectsApi;
}

/**
 * The Kubernetes client's generated calls, sent on the agent's connection. They fail as `client`
 * does. The store is not filled through them, since they copy each object into a model and take
 * no signal to stop.
 */
export function typedApis(client: ApiClient): TypedApis {
  const httpApi = wrapHttpLibrary({ send: (request) => send(client, request) });
  const configuration = createConfiguration({ baseServer: ANY_SERVER, httpApi });
  return { core: new CoreV1Api(configuration), custom: new CustomObjectsApi(configuration) };
}

/** A custom kind, as `CustomObjectsApi` names it. */
export function resourceOf(kind: KindPath): { group: string; version: string; plural: string } {
  const [group, version] = kind.apiVersion.split('/');
  return { group, version, plural: kind.plural };
}

async function send(client: ApiClient, request: RequestContext): Promise<ResponseContext> {
  const url = new URL(request.getUrl());
  const body = request.getBody() as string | undefined;
  const headers = Object.entries(request.getHeaders());
  const answer = await client.request<unknown>({
    method: request.getHttpMethod() as ApiRequest['method'],
    path: url.pathname,
    query: Object.fromEntries(url.searchParams),
    headers: Object.fromEntries(headers.map(([name, value]) => [name.toLowerCase(), value])),
    body: body ? JSON.parse(body) : undefined,
  });
  const text = JSON.stringify(answer);
  return new ResponseContext(
    200,
    { 'content-type': 'application/json' },
    { text: () => Promise.resolve(text), binary: () => Promise.resolve(Buffer.from(text)) },
  );
}
