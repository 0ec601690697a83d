/* What NumPy imports from the C runtime and Wine 8 lacks. */
typedef struct { float re, im; } single;
typedef struct { double re, im; } wide;

float crealf(single z) { return z.re; }
float cimagf(single z) { return z.im; }
double creal(wide z) { return z.re; }
double cimag(wide z) { return z.im; }
double creall(wide z) { return z.re; }
double cimagl(wide z) { return z.im; }
