from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("recovery", "0001_initial")]

    operations = [migrations.AddField("journal", "is_swept", models.BooleanField(default=False))]
