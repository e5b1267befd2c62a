# Runs a DRC deck in batch as if its layout were open in KLayout's window, and records what the deck did.
#
#   klayout -b -r run_deck.rb -rd apc_deck=DECK -rd input=LAYOUT -rd apc_folder=FOLDER
#
# The folder gets a numbered .lyrdb file for each report, and reads.txt. That has a line `L/D` for each
# layer on which the deck read shapes of the layout, and a line `other` if it read any other layout or cell.

module Apc
  VIEW, FILE, FOLDER, READS = RBA::LayoutView.new, File.realpath($input), $apc_folder.dup, []

  module Layout
    attr_accessor :apc_submitted

    def read(file, *)
      super.tap { self.apc_submitted = File.identical?(file, FILE) }
    end
  end

  # Every way in which a deck reads a layer ends in this method.
  module Engine
    def _input(layout, cell_index, layers, *)
      cell = layout.cell(cell_index)
      super.tap do |shapes|
        if !layout.apc_submitted || !cell.is_top?
          READS << "other"
        elsif !shapes.is_empty?
          drawn = layers.reject { |index| cell.bbox_per_layer(index).empty? }
          READS.concat(drawn.map { |index| layout.get_info(index) }.map { |info| "#{info.layer}/#{info.datatype}" })
        end
      end
    end
  end

  RBA::Layout.prepend(Layout)
  DRC::DRCEngine.prepend(Engine)
  VIEW.load_layout(FILE)
  OPEN = VIEW.active_cellview.layout
  OPEN.apc_submitted = true
  VIEW.define_singleton_method(:show_rdb) { |*| }
  RBA::LayoutView.define_singleton_method(:current) { VIEW }
  RBA::CellView.define_singleton_method(:active) { VIEW.active_cellview }

  begin
    RBA::Macro.new($apc_deck).run
  ensure
    VIEW.num_rdbs.times { |index| VIEW.rdb(index).save(File.join(FOLDER, "#{index}.lyrdb")) }
    File.write(File.join(FOLDER, "reads.txt"), READS.uniq.join("\n"))
  end
end
