package main

import (
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/cog/variants"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/statetimeline"
	"github.com/grafana/grafana-foundation-sdk/go/table"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

// Panels flow from left to right over Grafana's 24 columns: six numbers or two others to a row.
const (
	sixth, half, full = 4, 12, 24
	low, tall         = 4, 9
)

func source() common.DataSourceRef {
	return common.DataSourceRef{Type: new("prometheus"), Uid: new("${datasource}")}
}

// The SDK prefers its version 2 schema, which older Grafanas cannot read.
type boardBuilder = dashboard.DashboardBuilder //nolint:staticcheck // see above

// board starts a dashboard. Its name goes into links and bookmarks, so it must not change.
func board(name, title, description string) *boardBuilder {
	//nolint:staticcheck // as for boardBuilder
	return dashboard.NewDashboardBuilder("gaugewatch / "+title).Uid("gaugewatch-"+name).Description(description).
		Tags([]string{"gaugewatch"}).Readonly().Time("now-24h", "now").Refresh("1m").
		Tooltip(dashboard.DashboardCursorSyncCrosshair).
		Link(dashboard.NewDashboardLinkBuilder("gaugewatch").Type(dashboard.DashboardLinkTypeDashboards).
			Tags([]string{"gaugewatch"}).KeepTime(true)).
		WithVariable(dashboard.NewDatasourceVariableBuilder("datasource").Label("Data source").Type("prometheus")).
		WithVariable(several(choice("instance", "gaugewatch_build_info")))
}

// choice is a variable over the values that a label has in a selector.
func choice(label, selector string) *dashboard.QueryVariableBuilder {
	values := "label_values(" + scoped(selector) + ", " + label + ")"
	return dashboard.NewQueryVariableBuilder(label).Datasource(source()).Query(dashboard.StringOrMap{String: &values}).
		Refresh(dashboard.VariableRefreshOnTimeRangeChanged).Sort(dashboard.VariableSortAlphabeticalAsc)
}

func several(variable *dashboard.QueryVariableBuilder) *dashboard.QueryVariableBuilder {
	return variable.Multi(true).IncludeAll(true).Current(dashboard.VariableOption{
		Text:  dashboard.StringOrArrayOfString{String: new("All")},
		Value: dashboard.StringOrArrayOfString{String: new("$__all")},
	})
}

// scoped confines each selector that has braces, even empty ones, to the chosen daemons.
func scoped(expression string) string {
	return strings.NewReplacer("{}", `{instance=~"$instance"}`, "{", `{instance=~"$instance", `).Replace(expression)
}

func query(expression string) *prometheus.DataqueryBuilder {
	return prometheus.NewDataqueryBuilder().Datasource(source()).Expr(scoped(expression)).RefId("A")
}

// A line is a query over time, and the legend of its results.
type line struct{ legend, expression string }

func queries(lines ...line) (all []cog.Builder[variants.Dataquery]) {
	for i, l := range lines {
		all = append(all, query(l.expression).Range().LegendFormat(l.legend).RefId(string(rune('A'+i))))
	}
	return all
}

func steps(base string, above ...dashboard.Threshold) *dashboard.ThresholdsConfigBuilder {
	return dashboard.NewThresholdsConfigBuilder().Mode(dashboard.ThresholdsModeAbsolute).
		Steps(append([]dashboard.Threshold{{Color: base}}, above...))
}

func number(title, description, expression string) *stat.PanelBuilder {
	return stat.NewPanelBuilder().Title(title).Description(description).Datasource(source()).Span(sixth).Height(low).
		WithTarget(query(expression).Instant()).Decimals(0).Thresholds(steps("text")).
		ColorMode(common.BigValueColorModeValue).GraphMode(common.BigValueGraphModeNone).Orientation(common.VizOrientationAuto).
		ReduceOptions(common.NewReduceDataOptionsBuilder().Calcs([]string{"lastNotNull"}))
}

// trouble is a count that should be zero.
func trouble(title, description, color, expression string) *stat.PanelBuilder {
	return number(title, description, expression).Thresholds(steps("green", dashboard.Threshold{Value: new(0.5), Color: color}))
}

// A state is how one value of a metric is shown.
type state struct{ value, text, color string }

func named(states ...state) []dashboard.ValueMapping {
	options := map[string]dashboard.ValueMappingResult{}
	for _, s := range states {
		options[s.value] = dashboard.ValueMappingResult{Text: &s.text, Color: &s.color}
	}
	return []dashboard.ValueMapping{{ValueMap: &dashboard.ValueMap{Type: dashboard.MappingTypeValueToText, Options: options}}}
}

func legend() *common.VizLegendOptionsBuilder {
	return common.NewVizLegendOptionsBuilder().ShowLegend(true).DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom)
}

func graph(title, description, unit string, lines ...line) *timeseries.PanelBuilder {
	return timeseries.NewPanelBuilder().Title(title).Description(description).Datasource(source()).Span(half).Height(tall).
		Targets(queries(lines...)).Unit(unit).Legend(legend()).LineWidth(1).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeMulti).Sort(common.SortOrderDescending))
}

// stack is a graph of parts that add up.
func stack(title, description, unit string, lines ...line) *timeseries.PanelBuilder {
	return graph(title, description, unit, lines...).Min(0).FillOpacity(40).
		Stacking(common.NewStackingConfigBuilder().Mode(common.StackingModeNormal))
}

func timeline(title, description string, l line, states ...state) *statetimeline.PanelBuilder {
	return statetimeline.NewPanelBuilder().Title(title).Description(description).Datasource(source()).Span(full).Height(tall).
		Targets(queries(l)).Mappings(named(states...)).Legend(legend()).MergeValues(true).FillOpacity(80).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeSingle).Sort(common.SortOrderNone)).
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdPaletteClassic))
}

// ranking is a table of an expression's labels and its value, which is the column named, largest first.
func ranking(title, description, column, unit, expression string) *table.PanelBuilder {
	return table.NewPanelBuilder().Title(title).Description(description).Datasource(source()).Span(half).Height(tall).
		WithTarget(query(expression).Instant().Format(prometheus.PromQueryFormatTable)).ShowHeader(true).
		WithTransformation(dashboard.DataTransformerConfig{Id: "organize", Options: map[string]any{
			"excludeByName": map[string]bool{"Time": true},
			"renameByName":  map[string]string{"Value": column},
		}}).
		OverrideByName(column, []dashboard.DynamicConfigValue{{Id: "unit", Value: unit}}).
		SortBy([]cog.Builder[common.TableSortByFieldState]{common.NewTableSortByFieldStateBuilder().DisplayName(column).Desc(true)})
}

// toStation links a table's station column to that station's dashboard.
func toStation(panel *table.PanelBuilder) *table.PanelBuilder {
	return panel.OverrideByName("station", []dashboard.DynamicConfigValue{{Id: "links", Value: []map[string]string{{
		"title": "Open the station",
		"url":   "/d/gaugewatch-station?var-station=${__value.raw:percentencode}&${datasource:queryparam}&${__url_time_range}",
	}}}})
}
