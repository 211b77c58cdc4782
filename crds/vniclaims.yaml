# Generated from agent/resources/kinds by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: vniclaims.podrouter.io
spec:
  group: podrouter.io
  scope: Cluster
  names:
    kind: VniClaim
    plural: vniclaims
    singular: vniclaim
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
        - name: VNI
          type: integer
          jsonPath: .spec.vni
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
                vni:
                  type: integer
                  minimum: 65537
                  maximum: 16777215
                  description: The VXLAN network identifier.
              required:
                - routingInstance
                - vni
              description: The VNI and its holder.
          required:
            - spec
          description: The VXLAN network identifier that carries an instance between nodes. Its name is the number, so only one instance can hold it.
