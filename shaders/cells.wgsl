// Cells of any population but the granule cells. Twin of src/engine/cpu/cells.rs.

struct Cell {
    // As the next step will see them, but for input spikes, which act at once.
    traces: vec3<Number>,
    voltage: Number,
    ahp: Number,
}

// Takes a step and decays the traces. Returns whether the cell spiked.
fn take_step(population: u32, index: u32, cell_type: CellType, cell: ptr<function, Cell>, may_spike: bool) -> bool {
    *cell = relaxed(cell_type, *cell);
    let spiked = may_spike & ((*cell).voltage > cell_type.threshold);
    (*cell).voltage = select((*cell).voltage, cell_type.rest, spiked & (cell_type.resets != Number()));
    (*cell).ahp = select((*cell).ahp, AHP_AFTER_SPIKE, spiked);
    if !is_finite((*cell).voltage) {
        report_non_finite(population, index);
    }
    return spiked;
}
