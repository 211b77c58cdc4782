// The labels by which kube-proxy leaves a Service or an EndpointSlice alone, whatever their values.

export const PROXY_LABELS = [
  'service.kubernetes.io/service-proxy-name',
  'service.kubernetes.io/headless',
] as const;

export function isLeftAlone(labels: Partial<Record<string, string>>): boolean {
  return PROXY_LABELS.some((label) => labels[label] !== undefined);
}
