# Generated from agent/resources/kinds by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: podinterfaces.podrouter.io
spec:
  group: podrouter.io
  scope: Namespaced
  names:
    kind: PodInterface
    plural: podinterfaces
    singular: podinterface
    shortNames:
      - podif
    categories:
      - podrouter
  versions:
    - name: v1alpha1
      served: true
      storage: true
      additionalPrinterColumns:
        - name: Pod
          type: string
          jsonPath: .spec.pod
        - name: Node
          type: string
          jsonPath: .spec.node
        - name: Instance
          type: string
          jsonPath: .spec.routingInstance
        - name: Cluster-Addresses
          type: string
          jsonPath: .status.summary.clusterAddresses
        - name: Tenant-Addresses
          type: string
          jsonPath: .status.summary.tenantAddresses
        - name: Problem
          type: string
          jsonPath: .spec.problem
        - name: Interface
          type: string
          jsonPath: .spec.logicalInterface
          priority: 1
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
            spec:
              type: object
              properties:
                pod:
                  type: string
                  description: The name of the pod.
                node:
                  type: string
                  description: The node that it runs on.
                containerId:
                  type: string
                  description: The ID of the pod's sandbox.
                interface:
                  type: string
                  description: The interface's name inside the pod.
                logicalInterface:
                  type: string
                  description: Its name in `podrouter show interfaces` and metrics.
                routingInstance:
                  type: string
                  description: The instance that it was attached to.
                clusterAddresses:
                  maxItems: 2
                  type: array
                  items:
                    x-kubernetes-validations:
                      - rule: isIP(self)
                        message: must be an IP address
                    type: string
                    maxLength: 49
                  description: Its addresses from the node's pod ranges.
                tenantAddresses:
                  maxItems: 2
                  type: array
                  items:
                    x-kubernetes-validations:
                      - rule: isIP(self)
                        message: must be an IP address
                    type: string
                    maxLength: 49
                  description: Its addresses from the instance's subnets.
                problem:
                  description: Why it is not forwarding, if it is not.
                  type: string
              required:
                - pod
                - node
                - containerId
                - interface
                - logicalInterface
                - routingInstance
                - clusterAddresses
                - tenantAddresses
              description: The interface as it is on the node.
            status:
              type: object
              properties:
                summary:
                  description: The text of the columns of `kubectl get` that show lists. It is for people to read.
                  type: object
                  additionalProperties:
                    type: string
              description: Written by the agents.
          required:
            - spec
          description: "A pod's logical interface, published by its node and owned by the pod. It is a report: no agent reads it from the API server, so editing it changes nothing."
