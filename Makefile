.PHONY: build test lint generate reproduce accuracy

build:
	CGO_ENABLED=0 go build -o bin/gaugewatch ./cmd/gaugewatch

test:
	go test ./...

# The linter has a module of its own, so that its requirements stay out of the product's.
lint: bin/golangci-lint
	go vet ./...
	bin/golangci-lint run ./...

bin/golangci-lint: .ci/lint/go.mod
	go build -C .ci/lint -o $(CURDIR)/$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

generate:
	go generate ./...

# Reruns the papers' experiments. For a quick look: make reproduce ARGS="-scale 0.1 spectral"
reproduce:
	@go run ./internal/experiments/reproduce $(ARGS)

# Measures the alerts on the records in GAUGEWATCH_DATA. For a quick look: make accuracy ARGS="-rounds 1 faults"
accuracy:
	@go run ./internal/accuracy/measure $(ARGS)
