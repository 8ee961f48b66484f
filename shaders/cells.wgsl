// Cells of any population but the granule cells. Twin of src/engine/cpu/cells.rs.

struct Cell {
    // As the next step will see them, but for input spikes, which act at once.
    traces: vec3<Number>,
    voltage: Number,
    ahp: Number,
}

// V and h. Vulkan forbids a variable of a struct with offsets, so a kernel holds these and the traces.
fn soma_at(place: u32) -> vec2<Number> {
    return vec2(cells[place].voltage, cells[place].ahp);
}

fn put_cell(place: u32, traces: vec3<Number>, soma: vec2<Number>) {
    cells[place] = Cell(traces, soma.x, soma.y);
}

// Takes a step and decays the traces. Returns whether the cell spiked.
fn take_step(
    population: u32,
    index: u32,
    cell_type: CellType,
    traces: ptr<function, vec3<Number>>,
    soma: ptr<function, vec2<Number>>,
    may_spike: bool,
) -> bool {
    let cell = relaxed(cell_type, Cell(*traces, (*soma).x, (*soma).y));
    let spiked = may_spike & (cell.voltage > cell_type.threshold);
    let voltage = select(cell.voltage, cell_type.rest, spiked & (cell_type.resets != Number()));
    *traces = cell.traces;
    *soma = vec2(voltage, select(cell.ahp, AHP_AFTER_SPIKE, spiked));
    if !is_finite(voltage) {
        report_non_finite(population, index);
    }
    return spiked;
}
