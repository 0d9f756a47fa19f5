import { type Generator, cents, code } from './generator';

export const NUM_STUDENTS = 250;
const NUM_COURSES = 24;
const SUBJECTS = ['Mathematics', 'Computing', 'Biology', 'Economics', 'History', 'Design'];
const CITIES = ['Oslo', 'Lisbon', 'Nairobi', 'Pune', 'Osaka', 'Quito', 'Leeds', 'Perth'];
const START_MS = Date.UTC(2024, 8, 2, 8);

function coursePrice(course: number): number {
  return 20 + ((course * 7) % 12) * 5;
}

/** Students, each with a JSON profile. */
export const students: Generator = {
  name: 'students',
  schema: 'student_id STRING, email STRING, gpa DOUBLE, profile STRING',
  startMs: START_MS,
  stepMs: 0,
  row: ({ random, serial }) => ({
    student_id: code('S', serial, 5),
    email: `${code('s', serial, 5)}@school.example`,
    gpa: cents(1.5 + 2.5 * Math.sqrt(random.next())),
    profile: JSON.stringify({
      year: random.integer(1, 4),
      subject: random.pick(SUBJECTS),
      address: { city: random.pick(CITIES) },
    }),
  }),
};

/** Course enrollments with nested courses; a few are cancelled, with quantity 0. */
export const enrollments: Generator = {
  name: 'enrollments',
  schema: `enroll_id STRING, enroll_timestamp BIGINT, student_id STRING, quantity BIGINT, total DOUBLE,
    courses ARRAY<STRUCT<course_id: STRING, discount_percent: BIGINT, subtotal: DOUBLE>>`,
  startMs: START_MS,
  stepMs: 60_000,
  row({ random, serial, timeMs }) {
    const first = random.integer(0, NUM_COURSES - 1);
    const courses = Array.from({ length: random.chance(0.04) ? 0 : random.pick([1, 1, 1, 2, 2, 3]) }, (_, index) => {
      const course = ((first + index * 5) % NUM_COURSES) + 1;
      const discount = random.pick([0, 0, 10, 15, 25, 50]);
      return {
        course_id: code('C', course, 2),
        discount_percent: discount,
        subtotal: cents(coursePrice(course) * (1 - discount / 100)),
      };
    });
    return {
      enroll_id: code('E', serial, 7),
      enroll_timestamp: Math.floor(timeMs / 1000),
      student_id: code('S', random.integer(1, NUM_STUDENTS), 5),
      quantity: courses.length,
      total: cents(courses.reduce((sum, { subtotal }) => sum + subtotal, 0)),
      courses,
    };
  },
};
