package broker

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/gaugewatch/gaugewatch/internal/secret"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// selfSigned returns a certificate for loopback that is its own authority.
func selfSigned(t *testing.T) secret.TLSFiles {
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	write := func(kind string, data []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		must(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data}), 0o600))
		return path
	}
	path := write("CERTIFICATE", certificate)
	return secret.TLSFiles{CA: path, Cert: path, Key: write("PRIVATE KEY", key)}
}

func TestOnlyKnownClientsGetIn(t *testing.T) {
	files, stranger := selfSigned(t), selfSigned(t)
	stranger.CA = files.CA
	right, wrong := secret.Literal("hush-right"), secret.Literal("hush-wrong")
	for name, c := range map[string]struct{ server, good, bad Security }{
		"token":       {Security{Token: right}, Security{Token: right}, Security{Token: wrong}},
		"password":    {Security{User: "u", Password: right}, Security{User: "u", Password: right}, Security{User: "u", Password: wrong}},
		"certificate": {Security{TLS: files}, Security{TLS: files}, Security{TLS: stranger}},
		"token over TLS": {
			Security{Token: right, TLS: secret.TLSFiles{Cert: files.Cert, Key: files.Key}},
			Security{Token: right, TLS: secret.TLSFiles{CA: files.CA}}, Security{Token: right},
		},
	} {
		t.Run(name, func(t *testing.T) {
			server, err := Start(Options{Listen: ":0", StoreDir: t.TempDir(), Security: c.server})
			must(t, err)
			defer server.Close()
			for _, options := range []ConnectOptions{{Security: c.good}, {Security: c.server, Embedded: server}} {
				conn, err := Connect(server.URL(), options)
				must(t, err)
				must(t, conn.Flush())
				conn.Close()
			}
			for _, security := range []Security{{}, c.bad} {
				if _, err := Connect(server.URL(), ConnectOptions{Security: security}); err == nil || strings.Contains(err.Error(), "hush") {
					t.Errorf("an unknown client got %v", err)
				}
			}
		})
	}
}

func TestRedact(t *testing.T) {
	for text, want := range map[string]string{
		"nats://a:4222":                       "nats://a:4222",
		"token@a:4222":                        "a:4222",
		`nats://u:p w,"@x@a:4222`:             "nats://a:4222",
		"nats://u:p@a:4222, tls://t@b,ws://c": "nats://a:4222, tls://b,ws://c",
	} {
		if got := Redact(text); got != want {
			t.Errorf("%s became %s, want %s", text, got, want)
		}
	}
}

func TestKeysAndCredentialsOpenAnOutsideServer(t *testing.T) {
	key := func(create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, string) {
		pair, err := create()
		must(t, err)
		public, err := pair.PublicKey()
		must(t, err)
		return pair, public
	}
	operator, operatorID := key(nkeys.CreateOperator)
	account, accountID := key(nkeys.CreateAccount)
	user, userID := key(nkeys.CreateUser)
	accountToken, err := jwt.NewAccountClaims(accountID).Encode(operator)
	must(t, err)
	userToken, err := jwt.NewUserClaims(userID).Encode(account)
	must(t, err)
	seed, err := user.Seed()
	must(t, err)
	creds, err := jwt.FormatUserConfig(userToken, seed)
	must(t, err)
	accounts := new(server.MemAccResolver)
	must(t, accounts.Store(accountID, accountToken))

	seedFile, credsFile := filepath.Join(t.TempDir(), "seed"), filepath.Join(t.TempDir(), "creds")
	must(t, os.WriteFile(seedFile, seed, 0o600))
	must(t, os.WriteFile(credsFile, creds, 0o600))
	for security, options := range map[Security]*server.Options{
		{NKeyFile: seedFile}:   {Nkeys: []*server.NkeyUser{{Nkey: userID}}},
		{CredsFile: credsFile}: {TrustedKeys: []string{operatorID}, AccountResolver: accounts},
	} {
		options.Host, options.Port, options.NoSigs = "127.0.0.1", server.RANDOM_PORT, true
		outside, err := server.NewServer(options)
		must(t, err)
		outside.Start()
		t.Cleanup(outside.Shutdown)
		if !outside.ReadyForConnections(time.Minute) {
			t.Fatal("the server did not start")
		}
		conn, err := Connect(outside.ClientURL(), ConnectOptions{Security: security})
		must(t, err)
		conn.Close()
		if _, err := Connect(outside.ClientURL(), ConnectOptions{}); err == nil {
			t.Errorf("got in without %+v", security)
		}
	}
}
