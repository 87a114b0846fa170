import java.io.*;
import java.nio.file.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.stream.*;

/** For each line of its input, runs that job on two threads, and prints the result and the microseconds. */
public class Streams {
  static final double[] DOUBLES = new Random(1).doubles(10_000_000, -1e6, 1e6).toArray();

  public static void main(String[] args) throws Exception {
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ", 2);
      double[] doubles = words[0].equals("sort") ? DOUBLES.clone() : null;
      // In a pool of its own, or this thread would be a third.
      ForkJoinPool pool = new ForkJoinPool(2);
      long start = System.nanoTime();
      long result = pool.submit(() -> run(words, doubles)).get();
      System.out.println(result + " " + (System.nanoTime() - start) / 1000);
      pool.shutdown();
    }
  }

  /** The JDK has no JSON parser, so this finds a field's text and does far less than one. */
  static String field(String line, String name) {
    int start = line.indexOf('"' + name + "\":") + name.length() + 3;
    return line.substring(start, line.indexOf(',', start));
  }

  static long run(String[] words, double[] doubles) throws IOException {
    switch (words[0]) {
      case "sum":
        return IntStream.range(0, 40_000_000).parallel().filter(n -> n % 3 != 0).mapToLong(n -> (n % 1000) * (n % 7)).sum();
      case "sort":
        Arrays.parallelSort(doubles);
        return doubles.length;
      case "words":
        try (Stream<String> lines = Files.lines(Path.of(words[1]))) {
          return lines.parallel().flatMap(line -> Arrays.stream(line.split(" ")))
              .collect(Collectors.groupingBy(word -> word, Collectors.counting())).size();
        }
      case "orders":
        try (Stream<String> lines = Files.lines(Path.of(words[1]))) {
          return lines.parallel().filter(line -> field(line, "status").equals("\"paid\""))
              .collect(Collectors.groupingBy(line -> field(line, "country"), Collectors.summingLong(line -> Long.parseLong(field(line, "amount")))))
              .values().stream().mapToLong(sum -> sum).sum();
        }
      default:
        throw new IllegalArgumentException(words[0]);
    }
  }
}
