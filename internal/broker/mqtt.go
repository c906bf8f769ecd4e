package broker

import (
	"net"
	"strconv"

	"github.com/nats-io/nats-server/v2/server"
)

// listenForMQTT adds the MQTT listener to settings that are already protected.
// It shares their user or token by itself, but not their TLS, without which a
// server that asks only for certificates would be open to any MQTT client.
func listenForMQTT(settings *server.Options, listen string) (err error) {
	if listen == "" {
		return nil
	}
	settings.MQTT.TLSConfig, settings.MQTT.TLSTimeout = settings.TLSConfig, settings.TLSTimeout
	settings.MQTT.Host, settings.MQTT.Port, err = splitAddress("MQTT", listen)
	return err
}

// mqttAddress is for a server that is ready, and so has filled in a free port.
func mqttAddress(settings *server.Options) string {
	if settings.MQTT.Port == 0 {
		return ""
	}
	return net.JoinHostPort(settings.MQTT.Host, strconv.Itoa(settings.MQTT.Port))
}

// MQTTAddr returns the host:port of the MQTT listener, or "" if there is none.
func (s *Server) MQTTAddr() string { return s.mqttAddr }
