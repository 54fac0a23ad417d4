version: "2"

linters:
  default: standard
  enable: [depguard, errorlint, misspell, nolintlint, revive, unconvert, unparam]
  settings:
    misspell:
      locale: ""
    nolintlint:
      require-explanation: true
      require-specific: true
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    # Imports point one way: tools > fs > fs/store > policy, and fs/store > ftl > nand.
    depguard:
      rules:
        nand:
          files: ["${base-path}/nand/**"]
          deny:
            - {pkg: ebbfs/ftl, desc: nand knows nothing of logical addresses}
            - {pkg: ebbfs/policy, desc: nand is the lowest layer}
            - {pkg: ebbfs/fs, desc: nand is the lowest layer}
            - {pkg: ebbfs/tools, desc: nand is the lowest layer}
        ftl:
          files: ["${base-path}/ftl/**"]
          deny:
            - {pkg: ebbfs/policy, desc: ftl stands only on nand}
            - {pkg: ebbfs/fs, desc: ftl knows nothing of files}
            - {pkg: ebbfs/tools, desc: ftl stands only on nand}
        policy:
          files: ["${base-path}/policy/**", "!$test"]
          deny:
            - {pkg: ebbfs/nand, desc: policy knows nothing of flash}
            - {pkg: ebbfs/ftl, desc: policy knows nothing of flash}
            - {pkg: ebbfs/fs, desc: policy knows nothing of files}
            - {pkg: ebbfs/tools, desc: policy knows nothing of the tools}
            - {pkg: os, desc: policy does no I/O}
            - {pkg: net, desc: policy does no I/O}
        store:
          files: ["${base-path}/fs/store/**", "!$test"]
          deny:
            - {pkg: github.com/hanwen/go-fuse, desc: the store knows nothing of FUSE}
            - {pkg: ebbfs/fs$, desc: the store knows nothing of FUSE}
            - {pkg: ebbfs/fs/origin, desc: only fs talks to origins}
            - {pkg: ebbfs/tools, desc: the store knows nothing of the tools}
        origin:
          files: ["${base-path}/fs/origin/**"]
          deny:
            - {pkg: ebbfs/fs$, desc: an origin knows nothing of the cache}
            - {pkg: ebbfs/fs/store, desc: an origin knows nothing of the cache}
            - {pkg: ebbfs/policy, desc: an origin knows nothing of the cache}
            - {pkg: ebbfs/ftl, desc: an origin knows nothing of the cache}
            - {pkg: ebbfs/nand, desc: an origin knows nothing of the cache}
            - {pkg: ebbfs/tools, desc: an origin knows nothing of the cache}
        fs:
          files: ["${base-path}/fs/*.go", "${base-path}/fs/internal/**", "!$test"]
          deny:
            - {pkg: ebbfs/ftl, desc: fs knows nothing of flash}
            - {pkg: ebbfs/nand, desc: fs knows nothing of flash}
            - {pkg: ebbfs/policy, desc: fs reaches the policy through the store}
            - {pkg: ebbfs/tools, desc: fs knows nothing of the tools}
  exclusions:
    rules:
      # A test's clean-up may ignore an error.
      - {path: _test\.go, linters: [errcheck], text: "(Close|Remove|RemoveAll|Kill|Wait)` is not checked"}

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
