.PHONY: install dist check-install dashboards check-dashboards build test race lint check-compat compare-replay generate fit reproduce accuracy bench soak stored-folder

VERSION = $(shell deploy/scripts/version)
PREFIX ?= /usr/local
DIST = dist
PLATFORMS = linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

build:
	CGO_ENABLED=0 go build -trimpath -ldflags "-X main.release=$(VERSION)" -o bin/gaugewatch ./cmd/gaugewatch

# sudo often hides go. "make && sudo make install" then installs what was just built.
install: $(if $(shell command -v go),build)
	@test -x bin/gaugewatch || { echo 'go is not on the PATH; run "make" as a user who has it first' >&2; exit 1; }
	mkdir -p "$(DESTDIR)$(PREFIX)/bin"
	install -m 755 bin/gaugewatch "$(DESTDIR)$(PREFIX)/bin/gaugewatch"

# Archives, .debs and checksums. For one platform: make dist PLATFORMS=linux/amd64
dist:
	deploy/scripts/dist "$(DIST)" "$(VERSION)" $(PLATFORMS)

check-install:
	deploy/scripts/check-install

dashboards:
	go run -C deploy/grafana/generate . ../dashboards

check-dashboards:
	go vet -C deploy/grafana/generate .
	@fresh=$$(mktemp -d) && trap 'rm -rf "$$fresh"' EXIT && go run -C deploy/grafana/generate . "$$fresh" && \
		diff -ru deploy/grafana/dashboards "$$fresh" || { echo 'the dashboards are out of date; run "make dashboards"' >&2; exit 1; }

test:
	go test ./...

# The packages whose goroutines share state, with all that is below them. A cluster's node is tested
# only through the binary, so two of those tests follow, on a binary that stops at its first race.
CONCURRENT = alerts ingest state $(addprefix internal/,broker cluster daemon engine metrics publish web)
race:
	go test -race $(CONCURRENT:%=./%/...)
	GOFLAGS="$$(go env GOFLAGS) -race" GORACE=halt_on_error=1 go test ./internal/e2e -run '^Test(StoredClustersGoOn|ClusterKeepsOperatorsChanges)$$'

# Fails if anything that the commit in .ci/released offered is gone. To see all that it offered: make check-compat ARGS=-list
check-compat:
	@.ci/check-compat $(ARGS)

# For a change that should alter no result: compares replay's alerts and flags with that commit's, on the records in GAUGEWATCH_DATA.
compare-replay:
	@.ci/compare-replay

# The linter has a module of its own, so that its requirements stay out of the product's.
lint: bin/golangci-lint
	go vet ./...
	bin/golangci-lint run ./...
	cd .ci/compat && ../../bin/golangci-lint run ./...

bin/golangci-lint: .ci/lint/go.mod
	go build -C .ci/lint -o $(CURDIR)/$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

generate:
	go generate ./...

# Fits the networks that weigh the shapes of faults, on simulated series and on the part of GAUGEWATCH_DATA that is not set aside.
fit:
	go run ./internal/lab/accuracy/tuning | go run ./detector/internal/shape/train $(ARGS) detector/internal/shape/weights.bin

# Reruns the papers' experiments. For a quick look: make reproduce ARGS="-scale 0.1 spectral"
reproduce:
	@go run ./internal/lab/experiments/reproduce $(ARGS)

# Measures the alerts on the records in GAUGEWATCH_DATA. For a quick look: make accuracy ARGS="-rounds 1 faults"
accuracy:
	@go run ./internal/lab/accuracy/measure $(ARGS)

# The fault tests at full length. For other readings and faults: make soak SEED=2
SEED = 1
soak:
	go test ./internal/e2e -v -count 1 -timeout 1h -run '^TestFault' -soak -seed $(SEED)

# Has the commit in .ci/released write each stored format, for every later release to open. An archive that exists is left as it is.
stored-folder:
	@test -n "$(NAME)" || { echo 'name the release, as in: make stored-folder NAME=v0.2' >&2; exit 1; }
	released=$$(mktemp -d) && trap 'rm -rf "$$released"' EXIT && .ci/build-released "$$released" && \
		go test ./internal/e2e -v -count 1 -run '^TestWriteStored' -write-stored "$(NAME)" -stored-by "$$released/gaugewatch"
	go test ./internal/e2e -count 1 -run '^TestStored'

# Measures speed and size, on Linux. For one part: make bench ARGS=drain
bench: build
	@CGO_ENABLED=0 go run -trimpath ./internal/lab/bench $(ARGS)
