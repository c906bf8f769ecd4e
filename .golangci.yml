version: "2"
run:
  tests: true
linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, misspell, nilerr, nolintlint, revive, unconvert, unparam, wastedassign]
  settings:
    # The public packages stand alone. Each may have an internal/ of its own.
    depguard:
      rules:
        public-packages:
          list-mode: lax
          files: ["${config-path}/{alerts,detector,ingest,models,state}/**", "!$test"]
          deny:
            - pkg: github.com/gaugewatch/gaugewatch/internal/
              desc: a public package imports nothing from the top-level internal/; move what it needs, or pass it in
        tests-of-public-packages:
          list-mode: lax
          files: ["${config-path}/{alerts,detector,ingest,models,state}/**_test.go"]
          allow: [github.com/gaugewatch/gaugewatch/internal/lab/records$]
          deny:
            - pkg: github.com/gaugewatch/gaugewatch/internal/
              desc: of the top-level internal/, a public package's tests import only internal/lab/records
    nolintlint:
      require-explanation: true
      require-specific: true
    errcheck:
      # A failed write to a terminal has nowhere to be reported. Buffered writers are checked at Flush.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
formatters:
  enable: [gofmt]
