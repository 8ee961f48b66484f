// Golgi cells, before, between and after the granule cells' passes. Twin of src/engine/cpu/golgi.rs.

// A Golgi cell's stretch of `links`: list 0 is its axon, and list 1 its dendrite.
fn links_of(golgi: u32, list: u32) -> vec2u {
    let first = order_seat * LINK_WORDS;
    let at = first + CLUSTERS + list * (CLUSTERS + 1u) + golgi;
    return first + vec2(links[at], links[at + 1u]);
}

// Finishes the pass that the granule cells have taken, whose odd step had to wait for the even
// step's granule spikes. Then takes the next pass's even step.
fn advance_golgi(golgi: u32, next_pass: u32) {
    var arriving = vec2u();
    let dendrite = links_of(golgi, 1u);
    for (var link = select(dendrite.x, dendrite.y, next_pass == 0u); link < dendrite.y; link++) {
        let counts = atomicLoad(&mail[count_mail(next_pass - 1u, links[link])]);
        arriving += vec2(counts & 0xFFFFu, counts >> 16u);
    }
    atomicStore(&mail[count_mail(next_pass, golgi)], 0u);

    let cell_type = cell_type_of(GOLGI);
    var traces = cells[first_cell() + golgi].traces;
    var soma = soma_at(first_cell() + golgi);
    for (var heard = EVEN; heard <= ODD; heard++) {
        traces += counted(cell_type, select(arriving.x, arriving.y, heard == ODD));
        let offset = offset_of(next_pass + heard - 1u, 1u - heard);
        if offset < order_steps && take_step(GOLGI, golgi, cell_type, &traces, &soma, true) {
            record_spike(golgi_record(offset), golgi);
            let axon = links_of(golgi, 0u);
            for (var link = axon.x; link < axon.y; link++) {
                atomicAdd(&mail[inhibition_mail(heard, links[link])], 1u);
            }
        }
    }
    put_cell(first_cell() + golgi, traces, soma);
}

@compute @workgroup_size(64)
fn golgi_pass(@builtin(global_invocation_id) id: vec3u) {
    take_order(id.z);
    let turn = atomicLoad(&records[header(GOLGI_TURN)]);
    if id.x < CLUSTERS && turn <= passes() {
        advance_golgi(id.x, turn);
    }
    if id.x == 0u {
        atomicStore(&records[header(GRANULE_TURN)], turn + 1u);
    }
}
