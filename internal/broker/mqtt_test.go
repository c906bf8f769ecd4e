package broker

import (
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/gaugewatch/gaugewatch/internal/secret"
)

func TestMQTTAsksForWhatNATSDoes(t *testing.T) {
	files, stranger := selfSigned(t), selfSigned(t)
	stranger.CA = files.CA
	right, wrong := secret.Literal("right"), secret.Literal("wrong")
	for name, c := range map[string]struct{ good, bad Security }{
		"token":       {Security{Token: right}, Security{Token: wrong}},
		"password":    {Security{User: "u", Password: right}, Security{User: "u", Password: wrong}},
		"certificate": {Security{TLS: files}, Security{TLS: stranger}},
	} {
		t.Run(name, func(t *testing.T) {
			server, err := Start(Options{Listen: ":0", MQTTListen: ":0", StoreDir: t.TempDir(), Security: c.good})
			must(t, err)
			defer server.Close()
			connect := func(security Security) error {
				password, token, settings, err := security.read()
				must(t, err)
				scheme, user := "tcp://", security.User
				if settings != nil {
					scheme = "tls://"
				}
				if token != "" {
					user = "anyone" // MQTT sends no password without a user
				}
				client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(scheme + server.MQTTAddr()).SetTLSConfig(settings).
					SetUsername(user).SetPassword(password + token).SetProtocolVersion(4).SetAutoReconnect(false))
				defer client.Disconnect(0)
				attempt := client.Connect()
				if !attempt.WaitTimeout(time.Minute) {
					t.Fatal("no answer")
				}
				return attempt.Error()
			}
			must(t, connect(c.good))
			if connect(c.bad) == nil || connect(Security{}) == nil {
				t.Error("an unknown client got in")
			}
		})
	}
}

func TestMQTTIsOffUnlessAskedFor(t *testing.T) {
	server, err := Start(Options{Listen: ":0", StoreDir: t.TempDir()})
	must(t, err)
	defer server.Close()
	if address := server.MQTTAddr(); address != "" {
		t.Errorf("MQTT listens on %s", address)
	}
}
