package metrics

import "github.com/gaugewatch/gaugewatch/internal/engine"

func (g *gauges) setModels(models []engine.ModelStatus) {
	suspended := g.gauge("model_suspended", "1 while a watershed model lacks one of its drivers.", "series")
	warmUp := g.gauge("model_warm_up_days", "Days of weather that a watershed model needs before it yields readings.", "series")
	for _, model := range models {
		suspended(oneIf(model.Suspended), model.Series)
		warmUp(float64(model.WarmUpDays), model.Series)
	}
}
