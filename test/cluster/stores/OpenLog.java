import java.nio.file.Files;
import java.nio.file.Paths;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.Path;

/** Writes a local file's bytes to HDFS as Spark writes a log, and dies without closing it. */
public class OpenLog {
  public static void main(String[] args) throws Exception {
    byte[] bytes = Files.readAllBytes(Paths.get(args[0]));
    Path path = new Path(args[1]);
    FSDataOutputStream out = path.getFileSystem(new Configuration()).create(path);
    // The NameNode hears only of a block's first flush.
    int first = bytes.length - 5000;
    out.write(bytes, 0, first);
    out.hflush();
    out.write(bytes, first, bytes.length - first);
    out.hflush();
    Runtime.getRuntime().halt(0);
  }
}
