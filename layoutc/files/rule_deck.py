"""`mask.drc`, a script in KLayout's DRC language that repeats the checks of width and spacing."""

from layoutc.floorplan import Floorplan
from layoutc.masks.ground import least_foot_um
from layoutc.rules.drawn import ROUNDING_UM
from layoutc.rules.mask_widths import SHARP_DEG
from layoutc.target import Target
from layoutc.target.floorplan_keys import Layer

_DECK = """\
# The rules of the masks beside this file, for KLayout 0.28 or later.
#
#   klayout -b -r mask.drc                      checks both masks
#   klayout -b -r mask.drc -rd input=FILE.gds   checks one
#
# The markers of FILE.gds go to FILE.lyrdb. The run fails if there are any.
# In KLayout's window, the script checks the layout that is open.

min_width = {min_width}.um  # design_rules.min_width_um
min_gap = {min_gap}.um  # masks.min_gap_um
min_foot = {min_foot}.um  # the shortest foot of a bridge or a crossover
rounding = {rounding}.um  # two edges that are rounded to the grid can come this much nearer
sharp = angle_limit({sharp})  # a corner below this angle counts as narrow

rules = lambda do
  etch = input({etch})
  metal = input({die}) - etch
  feet = input({foot})
  bumps = {bumps}
  [
    ["mask-width", "Metal is too narrow", metal.width(min_width - rounding, sharp)],
    ["mask-spacing", "A gap is too narrow", etch.width(min_gap - rounding, sharp)],
    ["foot-width", "A foot is too small", feet.width(min_foot - rounding, sharp)],
    ["foot-on-metal", "A foot overhangs its metal", feet.sized(-rounding) - metal],
    ["bump-on-metal", "A bump overhangs its metal", bumps.sized(-rounding) - metal],
  ]
end

# The DRC language saves only one report in a run, so that of each file is made here.
count_markers = lambda do |file|
  top = source(file).cell_name
  markers = RBA::ReportDatabase.new("The rules of the masks")
  markers.top_cell_name = top
  cell, to_um = markers.create_cell(top), RBA::CplxTrans.new(dbu)
  rules.call.each do |name, meaning, found|
    category = markers.create_category(name)
    category.description = meaning
    markers.create_items(cell.rdb_id, category.rdb_id, to_um, found.data)
    puts "#{{File.basename(file)}}: #{{category.num_items}} of #{{name}}"
  end
  markers.save(file.delete_suffix(".gds") + ".lyrdb")
  markers.num_items
end

if $input.nil? && RBA::Application.instance.main_window && RBA::CellView.active.is_valid?
  report("The rules of the masks")
  rules.call.each {{ |name, meaning, found| found.output(name, meaning) }}
else
  folder = File.dirname(File.expand_path(__FILE__))
  both = %w[qubit wiring].map {{ |die| File.join(folder, "mask.#{{die}}.gds") }}
  total = ($input ? [File.expand_path($input)] : both).sum(&count_markers)
  raise "the masks break their rules in #{{total}} places" if total > 0
end
"""


def rule_deck(floorplan: Floorplan, target: Target) -> str:
    def numbers(layer: Layer) -> str:
        return f"{layer[0]}, {layer[1]}"

    layers, keys = target.layers, target.masks
    bumps = dict.fromkeys((layers.bump, keys.ground_bump_layer, *keys.cell_bump_layers))
    # A crossover's foot is as wide as its coupler.
    feet = [target.waveguides.width_um] * bool(floorplan.crossover_count)
    return _DECK.format(
        min_width=max(target.design_rules.min_width_um, 2 * ROUNDING_UM),
        min_gap=max(keys.min_gap_um, 2 * ROUNDING_UM),
        min_foot=max(min(least_foot_um(floorplan, target), keys.bridge_um, *feet), 2 * ROUNDING_UM),
        rounding=ROUNDING_UM,
        sharp=SHARP_DEG,
        die=numbers(layers.die),
        etch=numbers(keys.etch_layer),
        foot=numbers(layers.crossover_foot),
        bumps=" + ".join(f"input({numbers(layer)})" for layer in bumps),
    )
