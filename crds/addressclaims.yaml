# Generated from agent/resources/kinds by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: addressclaims.podrouter.io
spec:
  group: podrouter.io
  scope: Cluster
  names:
    kind: AddressClaim
    plural: addressclaims
    singular: addressclaim
    categories:
      - podrouter
  versions:
    - name: v1alpha1
      served: true
      storage: true
      additionalPrinterColumns:
        - name: Instance
          type: string
          jsonPath: .spec.routingInstance.name
        - name: Address
          type: string
          jsonPath: .spec.address
        - name: Node
          type: string
          jsonPath: .spec.node
        - name: Pod-Namespace
          type: string
          jsonPath: .spec.attachment.podNamespace
        - name: Pod
          type: string
          jsonPath: .spec.attachment.podName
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
                routingInstance:
                  type: object
                  properties:
                    name:
                      type: string
                      description: Its name.
                    uid:
                      type: string
                      description: Its UID. A recreated instance inherits no claims.
                  required:
                    - name
                    - uid
                  description: The routing instance.
                address:
                  x-kubernetes-validations:
                    - rule: isIP(self)
                      message: must be an IP address
                  description: The tenant address.
                  type: string
                  maxLength: 49
                node:
                  type: string
                  description: The node to which the others route the address.
                attachment:
                  type: object
                  properties:
                    containerId:
                      type: string
                      description: The ID of the pod's sandbox.
                    interface:
                      type: string
                      description: The interface's name inside the pod.
                    podNamespace:
                      type: string
                      description: The pod's namespace.
                    podName:
                      type: string
                      description: The pod's name.
                  required:
                    - containerId
                    - interface
                    - podNamespace
                    - podName
                  description: The pod interface that holds the address.
              required:
                - routingInstance
                - address
                - node
                - attachment
              description: The address and its holder.
          required:
            - spec
          description: A tenant address in use. Its name is made from the instance and the address, so only one node can create it.
