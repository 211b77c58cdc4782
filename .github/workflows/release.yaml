# Publishes the image and the chart for a tag such as v0.1.0. See docs/releasing.md.
name: release
on:
  push:
    tags: ['v*']
permissions:
  contents: read
env:
  IMAGE: ${{ vars.REGISTRY }}/${{ vars.REGISTRY_NAMESPACE }}/podrouter
  CHARTS: oci://${{ vars.REGISTRY }}/${{ vars.REGISTRY_NAMESPACE }}/charts
jobs:
  check:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - if: vars.REGISTRY == '' || vars.REGISTRY_NAMESPACE == ''
        run: echo '::error::Set the variables REGISTRY and REGISTRY_NAMESPACE.' && exit 1
      - name: The tag, the package and the chart agree on the version
        run: |
          test "v$(jq -r .version package.json)" = "$GITHUB_REF_NAME"
          test "v$(yq .version charts/podrouter/Chart.yaml)" = "$GITHUB_REF_NAME"
          test "v$(yq .appVersion charts/podrouter/Chart.yaml)" = "$GITHUB_REF_NAME"

  # The build runs the Node.js that it embeds, so each architecture has a runner of its own.
  image:
    needs: check
    strategy:
      matrix:
        include:
          - { arch: amd64, runner: ubuntu-24.04 }
          - { arch: arm64, runner: ubuntu-24.04-arm }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: docker/login-action@v3
        with:
          registry: ${{ vars.REGISTRY }}
          username: ${{ secrets.REGISTRY_USERNAME }}
          password: ${{ secrets.REGISTRY_PASSWORD }}
      - run: |
          tag=$IMAGE:${GITHUB_REF_NAME#v}-${{ matrix.arch }}
          docker build --tag "$tag" .
          docker run --rm "$tag" --help
          docker push "$tag"

  publish:
    needs: image
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      - uses: azure/setup-helm@v4
        with: { version: v3.19.5 }
      # Helm reads Docker's credentials too.
      - uses: docker/login-action@v3
        with:
          registry: ${{ vars.REGISTRY }}
          username: ${{ secrets.REGISTRY_USERNAME }}
          password: ${{ secrets.REGISTRY_PASSWORD }}
      - name: Join the architectures under one tag
        run: |
          tag=$IMAGE:${GITHUB_REF_NAME#v}
          docker buildx imagetools create --tag "$tag" "$tag-amd64" "$tag-arm64"
      - name: Publish the chart, with that image as its default
        run: |
          yq --inplace '.image.repository = strenv(IMAGE)' charts/podrouter/values.yaml
          helm package charts/podrouter
          helm push "podrouter-${GITHUB_REF_NAME#v}.tgz" "$CHARTS"
