/* solver X FOLDER N: sums X over the ranks, once N simulations have left their mark in FOLDER. */
#define _GNU_SOURCE
#include <glob.h>
#include <mpi.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int meet(const char *folder, size_t wanted) {
    char path[4096];
    snprintf(path, sizeof path, "%s/began-%d", folder, getpid());
    fclose(fopen(path, "w"));
    snprintf(path, sizeof path, "%s/began-*", folder);
    for (int tries = 0; tries < 600; tries++, usleep(100000)) {
        glob_t found;
        if (glob(path, 0, NULL, &found) == 0 && found.gl_pathc >= wanted) return 1;
    }
    return 0;
}

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    cpu_set_t allowed;
    sched_getaffinity(0, sizeof allowed, &allowed);
    unsigned long mine = 0, cores;
    for (int core = 0; core < 48; core++) mine |= (unsigned long)CPU_ISSET(core, &allowed) << core;
    double x = atof(argv[1]), sum;
    MPI_Reduce(&mine, &cores, 1, MPI_UNSIGNED_LONG, MPI_BOR, 0, MPI_COMM_WORLD);
    MPI_Reduce(&x, &sum, 1, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);

    if (rank == 0 && meet(argv[2], atoi(argv[3]))) {
        const char *load = getenv("LOAD") ? getenv("LOAD") : "0";
        printf("f = %.17g\nranks = %d\ncores = %lu\nload = %s\n", sum, ranks, cores, load);
    }
    return MPI_Finalize();
}
