apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, services.yaml, scaling.yaml, monitor.yaml]
images:
  # Set newName to where you have pushed the image.
  - { name: resolvent, newTag: 0.1.0 }
configMapGenerator:
  - { name: resolvent, files: [resolvent.yaml] }
# With a fixed name, a change reaches the running pods as a reload, and their caches stay warm.
generatorOptions: { disableNameSuffixHash: true }
