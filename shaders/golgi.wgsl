// Golgi cells, between two passes of the granule cells. Twin of src/engine/cpu/golgi.rs.
//
// The next pass needs the Golgi spikes of its own even step. They are worked out ahead here and
// taken after that pass, so a batch can end at any pair without a dispatch of its own.

fn post_golgi_spike(golgi: u32, side: u32) {
    let end = links[golgi + 1u];
    for (var link = links[golgi]; link < end; link++) {
        atomicAdd(&mail[inhibition_mail(1u - side, links[link])], 1u);
    }
}

fn advance_golgi(golgi: u32) {
    var arriving = vec2u();
    let end = links[CLUSTERS + golgi + 2u];
    for (var link = links[CLUSTERS + golgi + 1u]; link < end; link++) {
        let counts = atomicLoad(&mail[count_mail(links[link])]);
        arriving += vec2(counts & 0xFFFFu, counts >> 16u);
    }

    var cell = cells[golgi];
    if takes(EVEN) {
        take_step(GOLGI, golgi, EVEN, &cell, cell.voltage_ahead);
        cell.traces += f32(arriving[EVEN]);
    }
    if takes(ODD) {
        if take_step(GOLGI, golgi, ODD, &cell, next_voltage(GOLGI, cell)) {
            post_golgi_spike(golgi, ODD);
        }
        cell.traces += f32(arriving[ODD]);
    }
    // A pair with neither step only renews the look ahead, after a restore or new constants.
    if takes(ODD) || !takes(EVEN) {
        cell.voltage_ahead = next_voltage(GOLGI, cell);
        if cell.voltage_ahead > cell_types[GOLGI].threshold {
            post_golgi_spike(golgi, EVEN);
        }
    }
    cells[golgi] = cell;
}
