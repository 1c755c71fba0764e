/* A cellstore controller on libmodbus, with simulated cells. It follows docs/modbus.md, whose rules the
 * comments cite by number, and shares no code with the emulator.
 *
 *   controller INPUT_REGISTERS SIMULATED TRANSFER_MS SCANNER_CELL X0 Y0 Z0 SX SY SZ [DEVICE]
 *
 * It serves RTU on DEVICE, or else TCP on a free port of the loopback interface, and prints the port.
 * One thread answers requests from a copy of the registers, and another runs the program in a cycle.
 * Lines on standard input act on the cells, and each is answered with "ok" once the registers show it:
 * put N, remove N, jam N, label HEX (of the next container to enter), disable, offline, clear, reboot.
 */
#define _POSIX_C_SOURCE 200809L
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <poll.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { CYCLE_MS = 10, SLOTS = 4, MOST_CELLS = 1024, MOST_CLIENTS = 8, REGISTERS = 2 * MOST_CELLS, NONE = -1 };
enum { IDLE, ARMING, RUNNING, DONE, STOPPED };
enum { MOVE = 1, ENTER, EXIT, RESET };
enum { STOP = 1, RESUME = 2, RECEIVES = 4, PASSES_ON = 8, FED = 16, RAW = 32 };
enum { JAM = 1, TIME_LIMIT, TARGET_OCCUPIED, SOURCE_EMPTY, BAD_COMMAND };

typedef struct { int v[3]; } Point;

static int input_registers, simulated, steps, scanner_cell, cells;
static Point origin, size;

/* ---- The cells. A position counts `steps` to a cell, from the centre of the box's first cell. ---- */

typedef struct { Point at; uint8_t label[600]; int length; } Tote;

static Tote totes[MOST_CELLS], next_tote = {.label = "TOTE-1\r\n", .length = 8};
static int tote_count, jammed = NONE;
static bool enabled = true;

static Point centre(int n) {
    return (Point){{n / size.v[2] / size.v[1] * steps, n / size.v[2] % size.v[1] * steps, n % size.v[2] * steps}};
}

static Point shifted(Point p, int direction, int by) {
    p.v[direction / 2] += direction % 2 ? -by : by;
    return p;
}

static int cell_at(Point p) {
    int n = 0;
    for (int axis = 0; axis < 3; axis++) {
        if (p.v[axis] < 0 || p.v[axis] % steps || p.v[axis] / steps >= size.v[axis]) return NONE;
        n = n * size.v[axis] + p.v[axis] / steps;
    }
    return n;
}

/* The container that is `from` to `to` steps ahead of a point. */
static Tote *tote_on(Point p, int direction, int from, int to) {
    for (Tote *tote = totes; tote < totes + tote_count; tote++) {
        int ahead = (tote->at.v[direction / 2] - p.v[direction / 2]) * (direction % 2 ? -1 : 1);
        Point expected = shifted(p, direction, ahead);
        if (ahead >= from && ahead <= to && !memcmp(&expected, &tote->at, sizeof p)) return tote;
    }
    return NULL;
}

static Tote *sensor(int n) { return tote_on(centre(n), 0, 0, 0); }
static bool light_barrier(Point p, int direction) { return tote_on(p, direction, 1, steps - 1); }
static void add_tote(Tote tote, Point at) { tote.at = at, totes[tote_count++] = tote; }
static void remove_tote(Tote *tote) { if (tote) *tote = totes[--tote_count]; }

static void run_rollers(Point p, int direction) {
    Tote *tote = tote_on(p, direction, 0, steps - 1);
    if (!tote) return;
    tote->at = shifted(tote->at, direction, 1);
    if (tote_on(p, direction, steps, steps) == tote && cell_at(tote->at) == NONE) remove_tote(tote);
}

/* ---- The program. ---- */

typedef struct { uint16_t id, boot, what, flags, first, count, direction, limit, mass, id_again; } Command;

typedef struct {
    uint16_t id, status, fault;
    Command command; /* as it was taken */
    long age;        /* cycles since then */
    bool let_in, seen_leaving;
} Slot;

static struct { int slots, fault_words, scan, text, faults, end, pulse, commands, id_bytes; } map;
static uint16_t in[REGISTERS], out[REGISTERS], cell_fault[MOST_CELLS];
static uint16_t boot, heartbeat, trips, notes, driver_heartbeat;
static long unheard = -1; /* cycles since the driver's heartbeat changed; -1: it has not yet */
static Slot slots[SLOTS];

static void lay_out(void) {
    int words = (cells + 15) / 16;
    map.id_bytes = 40;
    map.slots = 16 + 3 * words;
    map.fault_words = map.slots + 3 * SLOTS;
    map.scan = map.fault_words + words;
    map.text = map.scan + 2;
    map.faults = map.text + map.id_bytes / 2;
    map.end = map.faults + cells;
    map.pulse = input_registers ? 0 : map.end + 5; /* the driver has to find it by the header */
    map.commands = map.pulse + 3;
}

static bool is_live(const Slot *slot) { return slot->status == ARMING || slot->status == RUNNING; }
static void end(Slot *slot, int status, int fault) { slot->status = status, slot->fault = fault; }

/* A command's cell i, from its rearmost in this segment. */
static Point place(const Command *c, int i) { return shifted(centre(c->first), c->direction, i * steps); }
static int cell_of(const Command *c, int i) { return cell_at(place(c, i)); }

static bool is_in_use(int n) {
    for (const Slot *slot = slots; slot < slots + SLOTS; slot++)
        for (int i = 0; is_live(slot) && i < slot->command.count; i++)
            if (cell_of(&slot->command, i) == n) return true;
    return false;
}

/* Rule 5, from its third reason on. All the cells here have every axis. */
static int refusal(const Command *c) {
    if (c->what < MOVE || c->what > RESET || c->direction > 5 || !c->count || c->first >= cells) return BAD_COMMAND;
    if (c->what == RESET) return 0;
    if (c->what == MOVE ? c->count == 1 && !(c->flags & (RECEIVES | PASSES_ON)) : c->count > 1) return BAD_COMMAND;
    for (int i = 0; i < c->count; i++)
        if (cell_of(c, i) == NONE || is_in_use(cell_of(c, i))) return BAD_COMMAND;
    for (int i = 0; i < c->count; i++)
        if (cell_fault[cell_of(c, i)]) return cell_fault[cell_of(c, i)];
    if (c->what != MOVE || c->flags & RAW) return 0;
    int front = c->flags & PASSES_ON ? c->count : c->count - 1, full = 0;
    for (int i = 0; i < front; i++) full += sensor(cell_of(c, i)) != NULL;
    bool blocked = front < c->count && sensor(cell_of(c, front));
    if (c->flags & RESUME) return full == front && blocked && !(c->flags & RECEIVES) ? TARGET_OCCUPIED : 0;
    return full < front ? SOURCE_EMPTY : blocked ? TARGET_OCCUPIED : 0;
}

static void take(Slot *slot, const Command *c, bool led) {
    *slot = (Slot){.id = c->id, .command = *c}; /* rule 4 */
    int fault = refusal(c);
    if (c->flags & STOP || !led || (!enabled && c->what != RESET)) end(slot, STOPPED, 0);
    else if (fault) end(slot, STOPPED, fault);
    else if (c->what == RESET) cell_fault[c->first] = 0, end(slot, DONE, 0); /* rule 6 */
    else slot->status = ARMING;
}

/* Whether the container that a move passes on has left the last cell altogether. */
static bool has_left(Slot *slot) {
    const Command *c = &slot->command;
    Point last = place(c, c->count - 1);
    if (light_barrier(last, c->direction)) return slot->seen_leaving = true, false;
    bool rear_is_clear = !(c->flags & RECEIVES) && !sensor(c->first);
    return slot->seen_leaving || (c->flags & RESUME && (!sensor(cell_at(last)) || rear_is_clear));
}

/* Rule 7. The rollers between two cells run until the container ahead, and then their own, has arrived. */
static void move(Slot *slot) {
    const Command *c = &slot->command;
    int rear = c->flags & RECEIVES ? -1 : 0, front = c->flags & PASSES_ON ? c->count : c->count - 1;
    if (rear < 0 && c->flags & FED && !slot->let_in) {
        bool on_its_way = light_barrier(place(c, -1), c->direction) || (c->flags & RESUME && sensor(c->first));
        if (!on_its_way) add_tote((Tote){0}, shifted(place(c, -1), c->direction, 1));
        slot->let_in = true;
    }
    int arrived = front + 1; /* the rearmost place that has its container */
    while (!(c->flags & RAW) && arrived > rear + 1 &&
           (arrived - 1 == c->count ? has_left(slot) : sensor(cell_of(c, arrived - 1)) != NULL))
        arrived--;
    for (int i = arrived - 2; i >= rear; i--) run_rollers(place(c, i), c->direction);
    if (c->flags & RAW ? slot->age > steps : arrived == rear + 1 && (rear < 0 || !sensor(c->first)))
        end(slot, DONE, 0);
    for (int i = 0; is_live(slot) && i < c->count && slot->age > steps / 2; i++)
        if (cell_of(c, i) == jammed) cell_fault[jammed] = JAM, jammed = NONE, end(slot, STOPPED, JAM); /* rule 10 */
}

/* Rule 8. The outside answers a ready port after one transfer's time. */
static void serve_port(Slot *slot) {
    int n = slot->command.first;
    bool entering = slot->command.what == ENTER;
    if (slot->age > steps && entering && !sensor(n)) add_tote(next_tote, centre(n));
    if (slot->age > steps && !entering) remove_tote(sensor(n));
    if (entering == (sensor(n) != NULL)) end(slot, DONE, 0);
}

static void run_slot(Slot *slot, const Command *written, bool led) {
    bool valid = written->boot == boot && written->id == written->id_again; /* rule 2 */
    if (valid && !is_live(slot) && written->id == (uint16_t)(slot->id + 1)) { /* rule 3 */
        take(slot, written, led);
        return;
    }
    if (!is_live(slot)) return; /* rule 11 */
    Command *c = &slot->command;
    if (valid && written->id == slot->id) c->flags |= written->flags & (STOP | FED); /* rule 4 */
    slot->age++, slot->status = RUNNING;
    if (c->flags & STOP || !enabled || (!led && !(c->flags & RECEIVES))) end(slot, STOPPED, 0); /* rule 9 */
    else if (c->limit && slot->age * CYCLE_MS >= c->limit * 10L) end(slot, STOPPED, TIME_LIMIT);
    else if (c->what == MOVE) move(slot);
    else serve_port(slot);
}

static void restart(void) {
    boot = boot % 65535 + 1;
    memset(slots, 0, sizeof slots);
}

static void put_note(int address, int value) {
    notes += out[address] != value;
    out[address] = value;
}

static void show(void) {
    int words = (cells + 15) / 16;
    memset(out + 16, 0, 3 * words * sizeof *out);
    memset(out + map.fault_words, 0, words * sizeof *out);
    for (int n = 0; n < cells; n++) {
        if (sensor(n)) out[16 + 3 * (n / 16)] |= 1 << n % 16;
        if (cell_fault[n]) out[map.fault_words + n / 16] |= 1 << n % 16;
        put_note(map.faults + n, cell_fault[n]);
    }
    Tote scanned = scanner_cell != NONE && sensor(scanner_cell) ? *sensor(scanner_cell) : (Tote){0};
    put_note(map.scan, scanner_cell == NONE ? 65535 : scanner_cell);
    put_note(map.scan + 1, scanned.length);
    for (int i = 0; i < map.id_bytes; i += 2) put_note(map.text + i / 2, scanned.label[i] << 8 | scanned.label[i + 1]);
    for (int s = 0; s < SLOTS; s++) {
        const Slot *slot = &slots[s];
        int n = slot->command.first;
        if (slot->status == RUNNING && slot->command.what != MOVE)
            out[17 + 3 * (n / 16)] |= 1 << n % 16, out[18 + 3 * (n / 16)] |= 1 << n % 16;
        memcpy(out + map.slots + 3 * s, (uint16_t[]){slot->id, slot->status, slot->fault}, 3 * sizeof *out);
    }
    uint16_t header[16] = {2, boot, ++heartbeat, enabled | simulated << 1, trips, notes, SLOTS, 1};
    for (int axis = 0; axis < 3; axis++) header[8 + axis] = origin.v[axis], header[11 + axis] = size.v[axis];
    header[14] = map.id_bytes, header[15] = map.pulse;
    memcpy(out, header, sizeof header);
}

static void cycle(void) {
    const uint16_t *pulse = in + map.pulse;
    if (pulse[0] != driver_heartbeat) driver_heartbeat = pulse[0], unheard = 0;
    else if (unheard >= 0) unheard++;
    bool claimed = pulse[2] == boot, busy = false;
    bool led = unheard >= 0 && unheard * CYCLE_MS < pulse[1] * 10L && !claimed; /* rule 1 */
    for (int s = 0; s < SLOTS; s++) {
        Command written;
        memcpy(&written, in + map.commands + 10 * s, sizeof written);
        run_slot(&slots[s], &written, led);
        busy |= is_live(&slots[s]);
    }
    if (claimed && !busy) restart(); /* rule 12 */
    show();
}

/* ---- The Modbus server, and the hands that reach into the cells. ---- */

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static modbus_mapping_t *served;
static bool offline;
static int listener = NONE;

static bool answer(modbus_t *bus) {
    uint8_t request[MODBUS_MAX_ADU_LENGTH];
    int length = modbus_receive(bus, request);
    pthread_mutex_lock(&lock);
    if (length > 0 && !offline) modbus_reply(bus, request, length, served);
    pthread_mutex_unlock(&lock);
    return length >= 0;
}

static void *serve(void *bus) {
    while (listener == NONE) answer(bus);
    struct pollfd sockets[1 + MOST_CLIENTS] = {{.fd = listener, .events = POLLIN}};
    for (int count = 1; poll(sockets, count, -1) > 0;) {
        for (int i = count - 1; i > 0; i--) {
            modbus_set_socket(bus, sockets[i].fd);
            if (sockets[i].revents && !answer(bus)) close(sockets[i].fd), sockets[i] = sockets[--count];
        }
        if (sockets[0].revents && count <= MOST_CLIENTS)
            sockets[count++] = (struct pollfd){.fd = accept(listener, NULL, NULL), .events = POLLIN};
    }
    return NULL;
}

/* Carries out a line of standard input, if there is one. */
static bool obey(void) {
    char line[2 * sizeof next_tote.label], word[16] = "";
    int n = 0;
    if (poll(&(struct pollfd){.fd = 0, .events = POLLIN}, 1, 0) < 1) return false;
    if (!fgets(line, sizeof line, stdin)) exit(0);
    sscanf(line, "%15s %d", word, &n);
    if (!strcmp(word, "put") && !sensor(n)) add_tote((Tote){0}, centre(n));
    if (!strcmp(word, "remove")) remove_tote(sensor(n));
    if (!strcmp(word, "jam")) jammed = n;
    if (!strcmp(word, "disable")) trips += enabled, enabled = false;
    if (!strcmp(word, "offline")) offline = true;
    if (!strcmp(word, "clear")) enabled = true, offline = false, jammed = NONE;
    if (!strcmp(word, "label")) {
        Tote *tote = memset(&next_tote, 0, sizeof next_tote);
        while (sscanf(line + strlen("label ") + 2 * tote->length, "%2hhx", tote->label + tote->length) == 1) tote->length++;
    }
    if (!strcmp(word, "reboot")) {
        restart(), unheard = -1, driver_heartbeat = 0;
        memset(served->tab_registers + map.pulse, 0, (map.commands + 10 * SLOTS - map.pulse) * sizeof *in);
    }
    return true;
}

static void publish(void) {
    uint16_t *table = input_registers ? served->tab_input_registers : served->tab_registers;
    for (int i = 0; i < map.end; i++)
        if (input_registers || i < map.pulse || i >= map.commands + 10 * SLOTS) table[i] = out[i];
}

static modbus_t *open_bus(const char *device, int *port) {
    modbus_t *bus = device ? modbus_new_rtu(device, 115200, 'N', 8, 1) : modbus_new_tcp("127.0.0.1", 0);
    if (device) return modbus_set_slave(bus, 1) || modbus_connect(bus) ? NULL : bus;
    struct sockaddr_in address;
    listener = modbus_tcp_listen(bus, MOST_CLIENTS);
    if (getsockname(listener, (struct sockaddr *)&address, &(socklen_t){sizeof address})) return NULL;
    *port = ntohs(address.sin_port);
    return bus;
}

int main(int argc, char **argv) {
    if (argc < 11) return fputs("too few arguments; see the top of controller.c\n", stderr), 2;
    input_registers = atoi(argv[1]), simulated = atoi(argv[2]);
    steps = atoi(argv[3]) / CYCLE_MS, scanner_cell = atoi(argv[4]);
    for (int axis = 0; axis < 3; axis++) origin.v[axis] = atoi(argv[5 + axis]), size.v[axis] = atoi(argv[8 + axis]);
    cells = size.v[0] * size.v[1] * size.v[2];
    if (cells > MOST_CELLS || steps < 2) return fputs("too many cells, or too short a transfer\n", stderr), 2;
    lay_out();
    int driver_end = map.commands + 10 * SLOTS, port = 0;
    served = modbus_mapping_new(0, 0, driver_end, input_registers ? map.end : 0);
    modbus_t *bus = open_bus(argv[11], &port);
    if (!served || !bus) return perror("cannot serve"), 1;

    struct timespec due;
    clock_gettime(CLOCK_MONOTONIC, &due);
    boot = due.tv_nsec % 65535 + 1;
    show();
    publish();
    pthread_t server;
    pthread_create(&server, NULL, serve, bus);
    setvbuf(stdin, NULL, _IONBF, 0);
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("%d\n", port);
    for (bool obeyed = false;;) {
        pthread_mutex_lock(&lock);
        publish();
        if (obeyed) puts("ok");
        obeyed = obey();
        memcpy(in, served->tab_registers, driver_end * sizeof *in);
        pthread_mutex_unlock(&lock);
        cycle();
        due.tv_nsec += CYCLE_MS * 1000000L;
        due.tv_sec += due.tv_nsec / 1000000000L, due.tv_nsec %= 1000000000L;
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
    }
}
