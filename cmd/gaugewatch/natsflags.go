package main

import (
	"os"

	"github.com/spf13/pflag"

	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/secret"
)

// No flag takes a password or a token, since every user of a machine can read its command lines.
const (
	natsPasswordVariable = "GAUGEWATCH_NATS_PASSWORD"
	natsTokenVariable    = "GAUGEWATCH_NATS_TOKEN"
)

func addNATSSecurityFlags(flags *pflag.FlagSet, s *broker.Security) {
	flags.StringVar(&s.User, "nats-user", "", "NATS user, with --nats-password-file or "+natsPasswordVariable)
	flags.StringVar(&s.Password.File, "nats-password-file", "", "`file` with the NATS user's password")
	flags.StringVar(&s.Token.File, "nats-token-file", "", "`file` with the NATS token (or set "+natsTokenVariable+")")
	flags.StringVar(&s.CredsFile, "nats-creds", "", "NATS credentials `file`, with a JWT and its seed")
	flags.StringVar(&s.NKeyFile, "nats-nkey", "", "`file` with a NATS NKey seed")
	flags.StringVar(&s.TLS.CA, "nats-ca", "", "PEM `file` of the authority that the other side's TLS certificate must come from")
	flags.StringVar(&s.TLS.Cert, "nats-cert", "", "PEM `file` with this side's TLS certificate")
	flags.StringVar(&s.TLS.Key, "nats-key", "", "PEM `file` with that certificate's key")
}

// completeNATSSecurity adds the secrets in the environment, and checks that the flags fit together.
func completeNATSSecurity(s *broker.Security) error {
	for variable, source := range map[string]*secret.Source{natsPasswordVariable: &s.Password, natsTokenVariable: &s.Token} {
		if source.File == "" && os.Getenv(variable) != "" {
			source.Env = variable
		}
	}
	methods := 0
	for _, given := range []bool{s.User != "", s.Token.IsSet(), s.CredsFile != "", s.NKeyFile != ""} {
		if given {
			methods++
		}
	}
	switch {
	case (s.User != "") != s.Password.IsSet():
		return usagef("--nats-user goes with --nats-password-file or %s; give both", natsPasswordVariable)
	case methods > 1:
		return usagef("NATS takes one of a user, a token, --nats-creds and --nats-nkey; keep one")
	case (s.TLS.Cert == "") != (s.TLS.Key == ""):
		return usagef("--nats-cert goes with --nats-key; give both")
	}
	return nil
}
